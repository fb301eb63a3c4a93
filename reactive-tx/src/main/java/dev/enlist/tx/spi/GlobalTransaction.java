package dev.enlist.tx.spi;

import dev.enlist.tx.Coordinator;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.internal.Global;
import java.util.List;
import java.util.function.Function;
import reactor.core.publisher.Mono;

/**
 * Any number of transactions, its branches, that commit as one. Each gives its connection back once it is prepared, so
 * there may be more branches than connections, up to the server's {@code max_prepared_transactions}. Branches do not
 * see each other's work, and one that waits for another's lock waits until its own deadline.
 */
public interface GlobalTransaction {

    /**
     * Subscribing writes the undecided decision row, on one extra connection beneath the decision database's pool, and
     * then subscribes the body. While that connection lives, recovery leaves the branches alone; if it is lost, nothing
     * commits.
     *
     * <p>The body's result is delivered after the commit, which takes place only if the body and every branch have
     * succeeded. Otherwise, and on cancelling before the body ends, all roll back; the error is the body's, or a {@code
     * TransactionAbortedException} if the body has swallowed a branch's. There is no deadline but the branches' own.
     * Inside a transaction it fails with {@code ScopeViolationException}.
     */
    static <T> Mono<T> run(Coordinator coordinator, Function<GlobalTransaction, Mono<T>> body) {
        return Global.run(coordinator, body);
    }

    /** The id of the decision, which is part of each branch's {@code gid}. */
    String id();

    /**
     * Subscribing runs the work in a new transaction with the scope's options, retry policy included, and ends it with
     * PREPARE TRANSACTION. The result therefore means prepared, not committed. After-commit and after-rollback hooks
     * and listeners hear the global outcome. An error, a rollback or cancelling dooms the global transaction.
     */
    <T> Mono<T> branch(TransactionScope scope, Mono<T> work);

    /** After the commit, the participants that could not be told, and show the work only after recovery. */
    List<String> pendingParticipants();
}
