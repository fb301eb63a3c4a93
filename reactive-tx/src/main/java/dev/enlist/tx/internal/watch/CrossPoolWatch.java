package dev.enlist.tx.internal.watch;

import dev.enlist.tx.PoolStarvationException;
import dev.enlist.tx.internal.state.Lane;
import dev.enlist.tx.internal.state.Tx;
import dev.enlist.tx.internal.support.Timers;
import io.r2dbc.spi.ConnectionFactory;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;

/**
 * Finds distributed transactions that have taken pools in opposite orders, until each of those pools is wholly held by
 * transactions that wait for another of them. It fails the newest, so that the rest go on.
 */
final class CrossPoolWatch {

    private static final long PERIOD_MILLIS = 100;

    /** Oldest first, and the lock for this class. */
    private static final Set<Tx> WATCHED = new LinkedHashSet<>();

    private static boolean checkDue;

    private record Waiter(Tx tx, List<Lane> held, List<Lane> wanted) {}

    private CrossPoolWatch() {}

    /** The transaction has gained a further lane. */
    static void watch(Tx tx) {
        synchronized (WATCHED) {
            WATCHED.add(tx);
            scheduleCheck();
        }
    }

    private static void scheduleCheck() {
        if (!checkDue && !WATCHED.isEmpty()) {
            checkDue = true;
            Timers.after(PERIOD_MILLIS, CrossPoolWatch::check);
        }
    }

    private static void check() {
        List<Tx> watched;
        synchronized (WATCHED) {
            watched = List.copyOf(WATCHED);
        }
        List<Waiter> stuck = stuck(snapshot(watched));
        if (!stuck.isEmpty()) {
            fail(stuck.get(stuck.size() - 1));
        }
        Set<Tx> ended = new HashSet<>(watched);
        ended.removeIf(Tx::isLive);
        synchronized (WATCHED) {
            WATCHED.removeAll(ended);
            WATCHED.removeIf(tx -> tx.lanes().stream().allMatch(lane -> lane.lease.isHeld()));
            checkDue = false;
            scheduleCheck();
        }
    }

    /**
     * A live transaction only ever gains connections. Reading all that is held, then all that is wanted, then who is
     * live, therefore gives a state that was true at one moment.
     */
    private static List<Waiter> snapshot(List<Tx> watched) {
        List<Waiter> waiters = new ArrayList<>();
        for (Tx tx : watched) {
            List<Lane> lanes = tx.lanes();
            List<Lane> held = lanes.stream().filter(lane -> lane.lease.isHeld()).toList();
            waiters.add(new Waiter(tx, held, new ArrayList<>(lanes)));
        }
        waiters.forEach(waiter -> waiter.wanted.removeIf(lane -> lane.lease.isHeld()));
        waiters.removeIf(waiter -> waiter.held.isEmpty() || !waiter.tx.isLive());
        return waiters;
    }

    /** Strikes out whoever may yet get all that it wants, until nobody is left or none of the rest can. */
    private static List<Waiter> stuck(List<Waiter> waiters) {
        boolean struck = true;
        while (struck) {
            Map<ConnectionFactory, Integer> taken = new HashMap<>();
            waiters.forEach(waiter -> waiter.held.forEach(lane -> taken.merge(lane.source.factory(), 1, Integer::sum)));
            struck = waiters.removeIf(waiter -> waiter.wanted.stream()
                    .map(lane -> lane.source)
                    .allMatch(it ->
                            taken.getOrDefault(it.factory(), 0) < it.pool().capacity()));
        }
        return waiters;
    }

    private static void fail(Waiter victim) {
        Tx tx = victim.tx;
        Throwable starvation = new PoolStarvationException("The " + tx.options.describe("transaction") + " holds a"
                + " connection of one pool and waits for another pool, all of whose connections are held by"
                + " transactions that wait in turn, so none can come. Touch the databases in the same order everywhere,"
                + " the decision database first, or enlarge the pools.");
        tx.doom(starvation);
    }
}
