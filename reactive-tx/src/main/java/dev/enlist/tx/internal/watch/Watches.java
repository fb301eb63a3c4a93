package dev.enlist.tx.internal.watch;

import dev.enlist.tx.internal.connection.Flight;
import dev.enlist.tx.internal.connection.Lease;
import dev.enlist.tx.internal.connection.LeaseWatch;
import dev.enlist.tx.internal.state.Holder;
import dev.enlist.tx.internal.state.Tx;
import dev.enlist.tx.internal.state.Watcher;
import dev.enlist.tx.spi.wire.Command;
import dev.enlist.tx.spi.wire.Wire;
import org.jspecify.annotations.Nullable;

/** Passes the core's events on to the individual watches. */
public final class Watches implements Watcher {

    public static final Watcher ALL = new Watches();

    private Watches() {}

    @Override
    public @Nullable LeaseWatch behind(@Nullable Holder suspended) {
        return suspended == null ? null : new Behind(suspended);
    }

    @Override
    public void gainedLane(Tx tx) {
        tx.lanes().forEach(lane -> StarvationWatch.watch(lane.lease, tx));
    }

    @Override
    public void streaming(Lease lease, Command command, boolean started) {
        StreamWatch.streaming(lease.pool(), command, started);
    }

    private record Behind(Holder suspended) implements LeaseWatch {

        @Override
        public void waiting(Lease lease) {
            StarvationWatch.watch(lease, suspended);
        }

        @Override
        public int held() {
            return StarvationWatch.heldBy(suspended).size();
        }

        @Override
        public void departed(Lease lease, Wire wire, Flight flight) {
            if (lease.source.isPostgres()) {
                SelfBlockWatch.start(Holder.transactionOf(suspended), lease, wire, flight);
            }
        }
    }
}
