package dev.enlist.tx.internal.watch;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.enlist.tx.PoolStarvationException;
import dev.enlist.tx.internal.connection.Lease;
import dev.enlist.tx.internal.state.Lane;
import dev.enlist.tx.internal.state.ScopeOptions;
import dev.enlist.tx.internal.state.Tx;
import dev.enlist.tx.internal.support.Timers;
import dev.enlist.tx.spi.source.PoolGauge;
import dev.enlist.tx.spi.source.Source;
import dev.enlist.tx.spi.wire.Command;
import io.r2dbc.spi.ConnectionFactory;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.IdentityHashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.WeakHashMap;

/**
 * Finds waits on one pool that can never end: all its connections are held by transactions that wait for another, or
 * by streams whose subscribers do. It needs the pool's size, and does nothing without.
 */
public final class PoolWatch {

    private static final long PERIOD_MILLIS = 300;

    /** A slow subscriber must not be taken for a stuck one. */
    private static final int STALLED_PERIODS = 4;

    private static final Map<ConnectionFactory, PoolWatch> WATCHES = Collections.synchronizedMap(new WeakHashMap<>());

    private final PoolGauge gauge;

    /** Each with the transaction that is suspended for it. */
    @GuardedBy("this")
    private final Map<Lease, Tx> waiting = new LinkedHashMap<>();

    @GuardedBy("this")
    private final IdentityHashMap<Command, Integer> streams = new IdentityHashMap<>();

    @GuardedBy("this")
    private boolean checkDue;

    private PoolWatch(PoolGauge gauge) {
        this.gauge = gauge;
    }

    /** The one watch for this source's factory. */
    static PoolWatch of(Source source) {
        return source.pool()
                .watch(
                        PoolWatch.class,
                        () -> WATCHES.computeIfAbsent(source.factory(), factory -> new PoolWatch(source.pool())));
    }

    /** A borrower with a suspended transaction behind it has asked for a connection. */
    void waiting(Lease lease, Tx suspended) {
        if (gauge.capacity() == Integer.MAX_VALUE) {
            return;
        }
        boolean starved;
        synchronized (this) {
            waiting.put(lease, suspended);
            // Many waiters are left to the periodic check, which keeps their arrival linear.
            starved =
                    waiting.size() <= 4L * gauge.capacity() && !holders(lease).isEmpty() && stuck() >= gauge.capacity();
            if (starved) {
                waiting.remove(lease);
            }
            scheduleCheck();
        }
        if (starved) {
            lease.refuse(starvation());
        }
    }

    synchronized void served(Lease lease) {
        waiting.remove(lease);
    }

    synchronized void streaming(Command command, boolean started) {
        if (!started) {
            streams.remove(command);
        } else if (gauge.capacity() != Integer.MAX_VALUE) {
            streams.put(command, 0);
            scheduleCheck();
        }
    }

    @GuardedBy("this")
    private void scheduleCheck() {
        if (!checkDue && !(waiting.isEmpty() && streams.isEmpty())) {
            checkDue = true;
            Timers.after(PERIOD_MILLIS, this::check);
        }
    }

    private void check() {
        Lease victim = null;
        List<Command> stalled = new ArrayList<>();
        int stuck;
        synchronized (this) {
            stuck = stuck();
            if (stuck >= gauge.capacity()) {
                for (Lease lease : waiting.keySet()) {
                    victim = holders(lease).isEmpty() ? victim : lease;
                }
                waiting.remove(victim);
            }
            streams.replaceAll((command, periods) -> command.isStalled() ? periods + 1 : 0);
            streams.forEach((command, periods) -> {
                if (periods >= STALLED_PERIODS) {
                    stalled.add(command);
                }
            });
            checkDue = false;
            scheduleCheck();
        }
        if (victim != null) {
            victim.refuse(starvation());
        } else if (!stalled.isEmpty() && stuck + stalled.size() >= gauge.capacity() && gauge.hasWaiters()) {
            stalled.get(0).urge(ScopeOptions.DEFAULT_MAX_HELD_ITEMS);
        }
    }

    /** How many connections are held by transactions that are suspended for a waiting borrower. */
    @GuardedBy("this")
    private int stuck() {
        Set<Lease> held = new HashSet<>();
        for (Lease lease : waiting.keySet()) {
            held.addAll(holders(lease));
        }
        return held.size();
    }

    @GuardedBy("this")
    private List<Lease> holders(Lease waiter) {
        List<Lease> holders = new ArrayList<>(1);
        for (Tx tx = waiting.get(waiter); tx != null; tx = tx.parent) {
            Lane lane = tx.laneOf(waiter.source);
            if (lane != null && lane.lease.isHeld() && !lane.lease.isDiverted()) {
                holders.add(lane.lease);
            }
        }
        return holders;
    }

    private PoolStarvationException starvation() {
        return new PoolStarvationException(
                "All " + gauge.capacity() + " connections of the pool are held by transactions"
                        + " that wait for one more, for requiresNew() or suppress(), so none can come. Enlarge the pool, give"
                        + " the inner work a pool of its own, or move it to afterCommit or afterRollback.");
    }
}
