package dev.enlist.tx.internal.connection;

import dev.enlist.tx.spi.wire.Wire;

/** Hears of the waits of a borrower for which a transaction is suspended. They may be waits for that transaction. */
public interface LeaseWatch {

    /** It is about to ask for a connection. */
    void waiting(Lease lease);

    /** How many connections are held by the transactions that are suspended for it. */
    int held();

    void departed(Lease lease, Wire wire, Flight flight);
}
