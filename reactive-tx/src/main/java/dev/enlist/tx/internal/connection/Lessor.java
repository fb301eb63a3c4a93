package dev.enlist.tx.internal.connection;

/** Lends connections to a session's leases, instead of the pool. */
public interface Lessor {

    /** Gives the lease its connection, or refuses it: at once, or later on any thread. */
    void lend(Lease borrower);

    /** Called when the lease stops waiting for its connection, or has finished with it. The task is run at once. */
    void takeBack(Lease borrower, Runnable done);
}
