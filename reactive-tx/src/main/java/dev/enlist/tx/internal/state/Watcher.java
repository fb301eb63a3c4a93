package dev.enlist.tx.internal.state;

import dev.enlist.tx.internal.connection.Lease;
import dev.enlist.tx.internal.connection.LeaseWatch;
import dev.enlist.tx.spi.wire.Command;
import org.jspecify.annotations.Nullable;

/** Is told of what may lead to a wait that never ends. */
public interface Watcher {

    /** The watch for a borrower for which this transaction or session waits; null if none does. */
    @Nullable
    LeaseWatch behind(@Nullable Holder waiting);

    /** The transaction has gained a second lane, or a further one. */
    void gainedLane(Tx tx);

    /** A command that pauses for its subscriber has taken a connection outside any transaction, or is done with it. */
    void streaming(Lease lease, Command command, boolean started);
}
