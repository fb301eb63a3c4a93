package dev.enlist.tx.internal.watch;

import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.internal.connection.Flight;
import dev.enlist.tx.internal.connection.Lease;
import dev.enlist.tx.internal.state.Lane;
import dev.enlist.tx.internal.state.Tx;
import dev.enlist.tx.internal.support.TextQueries;
import dev.enlist.tx.spi.wire.Wire;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;

/**
 * Finds inner work that waits for a lock held by the transaction suspended for that work. The server cannot see this
 * deadlock, as the outer session merely looks idle. The check runs on that idle session, so it needs no further
 * connection.
 */
final class SelfBlockWatch {

    private static final long PERIOD_MILLIS = 300;

    private static final String BLOCKS = "with recursive blocker(pid) as (select unnest(pg_blocking_pids($1::int))"
            + " union select unnest(pg_blocking_pids(pid)) from blocker)"
            + " select 'yes' from blocker where pid = pg_backend_pid()";

    private SelfBlockWatch() {}

    static void start(@Nullable Tx suspended, Lease lease, Wire wire, Flight flight) {
        List<Lane> outer = new ArrayList<>();
        for (Tx tx = suspended; tx != null; tx = tx.parent) {
            Lane lane = tx.laneOf(lease.source);
            // A process id means nothing on another server.
            if (lane != null && lane.lease.isDiverted() == lease.isDiverted()) {
                outer.add(lane);
            }
        }
        if (!outer.isEmpty()) {
            flight.watch(SelfBlockWatch.class, PERIOD_MILLIS, () -> check(outer, wire, flight));
        }
    }

    private static void check(List<Lane> outer, Wire wire, Flight flight) {
        String pid = Integer.toString(wire.backendId());
        Flux.fromIterable(outer)
                .concatMap(lane -> lane.probe(connection -> TextQueries.value(connection, BLOCKS, pid)))
                .hasElements()
                .onErrorReturn(false)
                .subscribe(blocked -> {
                    if (blocked) {
                        flight.stopBecause(new ScopeViolationException("Work in requiresNew() or suppress() waits for"
                                + " a lock that its own outer transaction holds, while that transaction waits for the"
                                + " work. Join the outer transaction instead, or move the work to afterCommit."));
                    } else {
                        flight.watch(SelfBlockWatch.class, PERIOD_MILLIS, () -> check(outer, wire, flight));
                    }
                });
    }
}
