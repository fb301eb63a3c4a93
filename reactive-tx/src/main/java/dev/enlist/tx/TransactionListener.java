package dev.enlist.tx;

import dev.enlist.tx.internal.report.SlowLog;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CancellationException;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import reactor.util.context.ContextView;

/**
 * Observes transactions and statements. Methods are called on event loops, so they must not block; what they throw is
 * logged and ignored. Every {@code onBegin} is followed by one of {@code onCommit}, {@code onRollback} and {@code
 * onCommitUnknown}, with the same {@link Transaction} instance.
 */
public interface TransactionListener {

    /**
     * A listener that warns of statements and transactions that take {@code slow} or longer: once while they are still
     * open, with what they are waiting for, and once when they end. Give it to both your scopes and your {@code
     * Database}, which reports the statements outside a transaction.
     *
     * <p>It writes to the logger {@code dev.enlist.slow}, at most 20 warnings in a second, and never a bound value. To
     * ask PostgreSQL about locks, it briefly opens one connection outside the pool.
     *
     * @throws IllegalArgumentException unless {@code slow} is positive
     */
    static TransactionListener logging(Duration slow) {
        if (slow.isNegative() || slow.isZero()) {
            throw new IllegalArgumentException("The time from which work counts as slow must be positive, but was "
                    + slow + ". To log every statement, set the logger dev.enlist to DEBUG.");
        }
        return new SlowLog(slow);
    }

    /** An attempt has started. It has no connection yet. */
    default void onBegin(Transaction transaction) {}

    /**
     * The same event, with the Context of the scope's subscriber. By default it calls {@link #onBegin(Transaction)}.
     */
    default void onBegin(Transaction transaction, ContextView context) {
        onBegin(transaction);
    }

    /**
     * A statement or batch has been subscribed, with this Context. It is for tracers; {@link #onStatement} is simpler.
     *
     * @return what to call once when it ends, with its failure or null; or null, to hear no more
     */
    default @Nullable Consumer<@Nullable Throwable> onStatementStart(
            @Nullable Transaction transaction, String sql, ContextView context) {
        return null;
    }

    /**
     * A statement or batch has ended.
     *
     * @param transaction null outside a transaction
     * @param sql the text, which holds no bound values
     * @param duration from subscription to the answer, waiting included
     * @param failure null on success
     */
    default void onStatement(
            @Nullable Transaction transaction, String sql, Duration duration, @Nullable Throwable failure) {}

    /**
     * The scope's retry policy has started this new attempt, having waited so long after the last one's failure. It
     * follows that attempt's {@code onBegin}.
     */
    default void onRetry(Transaction transaction, Duration waited, Throwable failure) {}

    /**
     * A distributed transaction has committed, but these participants could not be told, and show its work only after
     * {@link Coordinator#recover()}. It comes before {@link #onCommit}.
     */
    default void onCommitPending(Transaction transaction, List<String> participants) {}

    /** The transaction has committed, so long after it began. */
    default void onCommit(Transaction transaction, Duration duration) {}

    /**
     * The transaction has rolled back, so long after it began.
     *
     * @param cause null when the rollback was asked for; a {@link CancellationException} when the subscriber cancelled
     */
    default void onRollback(Transaction transaction, Duration duration, @Nullable Throwable cause) {}

    /** No answer came to the transaction's COMMIT. */
    default void onCommitUnknown(Transaction transaction, Duration duration, CommitUnknownException failure) {}

    /** An after-commit or after-rollback hook, or a participant, has failed. The outcome stands. */
    default void onHookFailure(Transaction transaction, Throwable failure) {}
}
