package dev.enlist.tx.internal;

import dev.enlist.tx.PoolStarvationException;
import dev.enlist.tx.ReplicaRouter;
import dev.enlist.tx.spi.Command;
import dev.enlist.tx.spi.Enlistment;
import io.r2dbc.spi.ConnectionFactory;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.IdentityHashMap;
import java.util.LinkedHashSet;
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

    private static final Map<ConnectionFactory, PoolWatch> WATCHES = new WeakHashMap<>();

    private final PoolGauge gauge;
    private final boolean routed;
    private final Set<Lease> waiting = new LinkedHashSet<>();
    private final IdentityHashMap<Command, Integer> streams = new IdentityHashMap<>();
    private boolean checkDue;

    private PoolWatch(ConnectionFactory factory) {
        this.gauge = PoolGauge.of(factory);
        this.routed = Wrappers.layers(factory).stream().anyMatch(ReplicaRouter.class::isInstance);
    }

    /** The one watch for this factory. */
    public static PoolWatch of(ConnectionFactory factory) {
        synchronized (WATCHES) {
            return WATCHES.computeIfAbsent(factory, PoolWatch::new);
        }
    }

    /** Whether the pool is a router's primary, so that some borrowers are served by others. */
    public boolean isRouted() {
        return routed;
    }

    /** The most connections that the pool lends at once, or {@code Integer.MAX_VALUE} if that is not known. */
    public int capacity() {
        return gauge.capacity();
    }

    /** A borrower with a suspended transaction behind it has asked for a connection. */
    void waiting(Lease lease) {
        if (capacity() == Integer.MAX_VALUE) {
            return;
        }
        boolean starved;
        synchronized (this) {
            waiting.add(lease);
            // Many waiters are left to the periodic check, which keeps their arrival linear.
            starved = waiting.size() <= 4L * capacity() && !holders(lease).isEmpty() && stuck() >= capacity();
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

    /** A command that pauses for its subscriber has taken a connection outside any transaction. */
    synchronized void streaming(Command command) {
        if (capacity() != Integer.MAX_VALUE) {
            streams.put(command, 0);
            scheduleCheck();
        }
    }

    synchronized void streamed(Command command) {
        streams.remove(command);
    }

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
            if (stuck >= capacity()) {
                for (Lease lease : waiting) {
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
        } else if (!stalled.isEmpty() && stuck + stalled.size() >= capacity() && gauge.hasWaiters()) {
            stalled.get(0).urge(Enlistment.DEFAULT_MAX_HELD_ITEMS);
        }
    }

    /** How many connections are held by transactions that are suspended for a waiting borrower. */
    private int stuck() {
        Set<Lease> held = new HashSet<>();
        waiting.forEach(lease -> held.addAll(holders(lease)));
        return held.size();
    }

    private static List<Lease> holders(Lease waiter) {
        List<Lease> holders = new ArrayList<>(1);
        for (Tx tx = waiter.suspended; tx != null; tx = tx.parent) {
            Lane lane = tx.laneOf(waiter.source);
            if (lane != null && lane.lease.isHeld() && !lane.lease.isOnStandby()) {
                holders.add(lane.lease);
            }
        }
        return holders;
    }

    private PoolStarvationException starvation() {
        return new PoolStarvationException("All " + capacity() + " connections of the pool are held by transactions"
                + " that wait for one more, for requiresNew() or suppress(), so none can come. Enlarge the pool, give"
                + " the inner work a pool of its own, or move it to afterCommit or afterRollback.");
    }
}
