package dev.enlist.tx.internal.source;

/**
 * A factory that may serve a borrower from another server than the one that it unwraps to. When it does not, it first waits for
 * the {@code Mono} that the borrower's Context may hold under {@code Diverting.class}: its place in that pool's queue.
 */
public interface Diverting {

    /** The Context key for what a statement asks of the server that is chosen. */
    Object DEMANDS = new Object();
}
