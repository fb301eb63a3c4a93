package dev.enlist.tx.internal.source;

/**
 * A factory that may serve a borrower from a different server than the one that it unwraps to, such as a standby.
 * Before it borrows from the factory that it unwraps to, it must wait for the {@code Mono} that the borrower's Context
 * may hold under {@code Diverting.class}. That Mono completes when the pool's queue admits the borrower.
 */
public interface Diverting {

    /** The Context key for what a statement requires of the chosen server, such as a WAL position. */
    Object DEMANDS = new Object();
}
