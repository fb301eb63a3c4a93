package dev.enlist.tx;

import dev.enlist.tx.internal.context.Membership;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import reactor.core.publisher.Mono;

/**
 * The transaction as one scope sees it. It is thread-safe and may be handed to callback code. What is registered
 * through it belongs to the nearest {@code nested()} scope, and counts as rolled back if that scope is. Once the
 * transaction has ended, registering throws {@link TransactionEndedException}.
 *
 * <p>Forks, hooks and participants run with the {@link ServerSettings} of the Context in which this object was obtained.
 *
 * <p>Do not implement this interface: later releases may add methods.
 */
public interface Transaction {

    /** Subscribing emits the subscriber's transaction at once, or nothing outside one. There is nothing to cancel. */
    static Mono<Transaction> current() {
        return Mono.deferContextual(context -> Mono.justOrEmpty(Membership.obtainedIn(context)));
    }

    /** An id for logs, different for each attempt. */
    String id();

    /** The name of the scope that owns the transaction, or an empty string. */
    String name();

    /** Which attempt this is, from 1. */
    int attempt();

    /** Whether the owning scope is {@code readOnly()}. */
    boolean isReadOnly();

    /**
     * After a distributed commit, the participants that could not be told, and show the work only after {@link
     * Coordinator#recover()}. Otherwise empty.
     */
    List<String> pendingParticipants();

    /**
     * Asks for a rollback. From the code of the scope that owns the transaction or savepoint, that scope rolls back and
     * still delivers its result. From a joined scope, the owner fails with {@link TransactionAbortedException}.
     */
    void setRollbackOnly();

    /**
     * Subscribes the hook inside the transaction before it commits. Its error vetoes the commit, and a rollback cancels
     * it.
     */
    void beforeCommit(Mono<?> hook);

    /**
     * Subscribes the hook outside any transaction after the commit, once the connection is back and before the result
     * is delivered. It runs even if the subscriber has cancelled. Its error is logged and changes nothing. It may take
     * as long as the scope's timeout, and has the Context in which the owning scope was subscribed.
     */
    void afterCommit(Mono<?> hook);

    /** Like {@link #afterCommit}, for a rollback. Its error is attached to the scope's as suppressed. */
    void afterRollback(Mono<?> hook);

    /**
     * Subscribes the work now, enlisted. The commit waits for it, and a rollback cancels it. Its failure, or cancelling
     * the future, dooms the transaction. The work has the Context in which this scope was subscribed.
     */
    <T> CompletableFuture<T> fork(Mono<T> work);

    /**
     * Enlists a chain that something else will subscribe. Subscribing runs the work in this transaction, and cancelling
     * cancels the work as it would in the body. The commit does not wait for it: the body must. Statements that arrive
     * too late fail with {@link TransactionEndedException}.
     *
     * <p>A rollback does not cancel the work, but refuses its next statement. Its failure dooms the transaction only if
     * a statement or a joined scope has failed.
     */
    <T> Mono<T> attach(Mono<T> work);

    /** Lets the participant vote on the commit and follow the outcome. Enlisting it again does nothing. */
    void enlist(Participant participant);
}
