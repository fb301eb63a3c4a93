package dev.enlist.tx.internal.connection;

import dev.enlist.tx.spi.wire.Wire;

/** Hears of the waits of a borrower for which a transaction is suspended. They may be waits for that transaction. */
public interface LeaseWatch {

    /** It has asked the pool of its own server for a connection. */
    void waiting(Lease lease);

    /** It no longer waits for one. */
    void served(Lease lease);

    void departed(Lease lease, Wire wire, Flight flight);
}
