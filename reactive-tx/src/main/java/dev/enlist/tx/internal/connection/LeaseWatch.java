package dev.enlist.tx.internal.connection;

import dev.enlist.tx.spi.wire.Wire;

/**
 * Is told when a borrower waits while an outer transaction is suspended for it. The borrower may be waiting for that
 * very transaction.
 */
public interface LeaseWatch {

    /** Called when the lease is about to ask for a connection. */
    void waiting(Lease lease);

    /** How many connections are held by the transactions that are suspended for the borrower. */
    int held();

    void departed(Lease lease, Wire wire, Flight flight);
}
