package dev.enlist.spring.web;

import dev.enlist.tx.CommitUnknownException;
import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.Transaction;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/**
 * Runs a request's transaction again where only its idempotency key can tell the outcome, whatever the retry policy.
 * That is after a lost COMMIT, and after a wait for the key has ended in a serialization failure. A request without a key
 * never runs again.
 */
final class Settlement {

    /** One is enough unless faults follow each other. Each has the scope's whole deadline. */
    private static final int MOST_RERUNS = 3;

    private enum Key {
        NOT_HELD,
        AWAITED,
        HELD
    }

    private volatile Key key = Key.NOT_HELD;

    /** The lost COMMIT, until a later transaction has learnt what became of the key. */
    private volatile @Nullable Throwable doubt;

    <T> Flux<T> around(Flux<T> transaction) {
        return around(transaction, MOST_RERUNS);
    }

    private <T> Flux<T> around(Flux<T> transaction, int reruns) {
        return transaction.onErrorResume(error -> {
            boolean lost = key == Key.HELD && error instanceof CommitUnknownException;
            boolean outrun = key == Key.AWAITED
                    && SqlFailure.of(error).filter(SqlFailure::isConflict).isPresent();
            key = Key.NOT_HELD;
            if (lost) {
                doubt = error;
            }
            return (lost || outrun) && reruns > 0 ? around(transaction, reruns - 1) : Flux.error(error);
        });
    }

    void awaitsKey() {
        key = Key.AWAITED;
    }

    /** The key was new, so no earlier transaction of this request has committed. */
    void tookKey(Transaction transaction) {
        key = Key.HELD;
        doubt = null;
        // An unknown commit that goes with a rollback is another transaction's, of which the key tells nothing.
        transaction.afterRollback(Mono.fromRunnable(() -> key = Key.NOT_HELD));
    }

    void foundKey() {
        key = Key.NOT_HELD;
        doubt = null;
    }

    boolean isInDoubt() {
        return doubt != null;
    }

    /** The error to answer with. While the COMMIT is in doubt, any other answer would say that nothing has happened. */
    @Nullable
    Throwable outcome(@Nullable Throwable last) {
        Throwable lost = doubt;
        return lost != null ? lost : last;
    }
}
