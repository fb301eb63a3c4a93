package dev.enlist.tx.internal.connection;

/** Stands in the pool's place for the leases of a session. */
public interface Lessor {

    /** Gives the lease its connection, or refuses it: at once, or later on any thread. */
    void lend(Lease borrower);

    /** The lease no longer waits for its connection, or has no more use for it. The task is run at once. */
    void takeBack(Lease borrower, Runnable done);
}
