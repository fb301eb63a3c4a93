package dev.enlist.tx.internal.state;

import dev.enlist.tx.internal.connection.Lease;
import dev.enlist.tx.internal.connection.LeaseWatch;
import dev.enlist.tx.spi.wire.Command;
import org.jspecify.annotations.Nullable;

/** Receives the events that may lead to a wait that never ends. */
public interface Watcher {

    /** Returns the watch for a borrower that the given transaction or session waits for; null if the holder is null. */
    @Nullable
    LeaseWatch behind(@Nullable Holder waiting);

    /** Called when the transaction gains a lane other than its first. */
    void gainedLane(Tx tx);

    /**
     * Called when a command that can pause for its subscriber takes a connection outside any transaction, and again
     * when it is done with the connection.
     */
    void streaming(Lease lease, Command command, boolean started);
}
