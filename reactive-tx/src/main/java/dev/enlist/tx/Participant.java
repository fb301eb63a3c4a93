package dev.enlist.tx;

import reactor.core.publisher.Mono;

/**
 * A resource other than a database, such as a message buffer, that votes on a transaction and follows its outcome. It
 * is held in memory: if the process dies after the commit, nobody tells it. It has nothing to do with the databases
 * that a {@link Coordinator} calls participants.
 *
 * <p>Enlist subscribes to what these methods return. What follows the outcome runs even if the scope's subscriber has
 * cancelled, and may take as long as the scope's timeout.
 */
public interface Participant {

    /** Subscribed inside the transaction before the commit. An error vetoes the commit; a rollback cancels it. */
    Mono<Void> prepare();

    /** Subscribed after the database has committed. An error is reported and changes nothing. */
    Mono<Void> commit();

    /**
     * Subscribed after a rollback, prepared or not. An error is reported, is attached to the scope's as suppressed, and
     * changes nothing.
     */
    Mono<Void> rollback();

    /** Subscribed in place of the other two when the outcome is unknown. By default it does nothing. */
    default Mono<Void> inDoubt() {
        return Mono.empty();
    }
}
