package dev.enlist.tx.internal.watch;

import dev.enlist.tx.PoolStarvationException;
import dev.enlist.tx.internal.connection.Holders;
import dev.enlist.tx.internal.connection.Lease;
import dev.enlist.tx.internal.source.PoolQueue;
import dev.enlist.tx.internal.state.Holder;
import dev.enlist.tx.internal.state.Tx;
import dev.enlist.tx.internal.support.Timers;
import java.util.ArrayList;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.Collectors;

/**
 * Finds pools whose connections are all held by transactions that wait for one more connection, from the same pool or
 * from another pool in that state. The watch fails the newest waiter, so that the rest go on. It works only for pools
 * of known size.
 *
 * <p>There is one watch for all pools, because such a deadlock can span several, and needs only one victim.
 */
final class StarvationWatch {

    private static final long PERIOD_MILLIS = 100;

    /**
     * The shorter period after a deadlock was found. If the pool is too small for even one caller, each caller gets
     * stuck in turn.
     */
    private static final long AFTER_A_FIND_MILLIS = 20;

    /**
     * The waiting leases, oldest first, each with the innermost transaction or session that waits for it. This map is
     * also the lock for this class.
     */
    private static final Map<Lease, Holder> WATCHED = new LinkedHashMap<>();

    private static boolean checkDue;

    private record Waiter(Lease lease, PoolQueue wanted, List<Lease> held) {}

    private StarvationWatch() {}

    static void watch(Lease lease, Holder waiting) {
        synchronized (WATCHED) {
            WATCHED.merge(lease, waiting, (known, other) -> other.around() == known ? other : known);
            scheduleCheck(PERIOD_MILLIS);
        }
    }

    /** The leases held by the holder and by all the holders around it. */
    static List<Lease> heldBy(Holder innermost) {
        List<Lease> held = new ArrayList<>(1);
        for (Holder holder = innermost; holder != null; holder = holder.around()) {
            held.addAll(holder.held());
        }
        return held;
    }

    /** How many of the pool's connections are held by transactions that wait for another of them. */
    static long stuckIn(PoolQueue pool) {
        return taken(snapshot().stream().filter(waiter -> waiter.wanted == pool).toList())
                .getOrDefault(pool, 0L);
    }

    private static void scheduleCheck(long millis) {
        if (!checkDue && !WATCHED.isEmpty()) {
            checkDue = true;
            Timers.after(millis, StarvationWatch::check);
        }
    }

    private static void check() {
        List<Waiter> stuck = stuck(snapshot());
        synchronized (WATCHED) {
            WATCHED.keySet().removeIf(Lease::isSettled);
            checkDue = false;
            scheduleCheck(stuck.isEmpty() ? PERIOD_MILLIS : AFTER_A_FIND_MILLIS);
        }
        while (!stuck.isEmpty()) {
            Set<PoolQueue> full = stuck.stream().map(Waiter::wanted).collect(Collectors.toSet());
            // Failing a waiter that holds no connection of those pools would free nobody.
            Waiter victim = stuck.stream()
                    .filter(waiter -> waiter.held.stream().map(Lease::pool).anyMatch(full::contains))
                    .reduce((older, newer) -> newer)
                    .orElseThrow();
            victim.lease.starve(starvation(victim));
            stuck.removeIf(waiter -> !Collections.disjoint(waiter.held, victim.held));
            stuck = stuck(stuck);
        }
    }

    /**
     * Returns a consistent view of the waiters. A transaction keeps its connections for as long as it waits. So reading
     * first what is held, and then who still waits, gives a state that was true at one moment.
     */
    private static List<Waiter> snapshot() {
        Map<Lease, Holder> watched;
        synchronized (WATCHED) {
            watched = new LinkedHashMap<>(WATCHED);
        }
        List<Waiter> waiters = new ArrayList<>();
        watched.forEach((lease, holder) -> {
            PoolQueue wanted = lease.pool();
            if (wanted != null && !lease.isSettled() && !isRollingBack(lease, holder)) {
                waiters.add(new Waiter(lease, wanted, heldBy(holder)));
            }
        });
        waiters.removeIf(waiter -> waiter.lease.isSettled()
                || waiter.held.isEmpty()
                || !waiter.held.stream().allMatch(Lease::isHeld));
        return waiters;
    }

    /**
     * Whether the lease is a doomed transaction's own, and so is about to stop waiting. The leases of that
     * transaction's inner work go on waiting.
     */
    private static boolean isRollingBack(Lease lease, Holder holder) {
        return holder instanceof Tx tx
                && tx.root.isDoomed()
                && tx.lanes().stream().anyMatch(lane -> lane.lease == lease);
    }

    /** Returns the deadlocked waiters, by repeatedly removing each waiter whose pool may still lend it a connection. */
    private static List<Waiter> stuck(List<Waiter> waiters) {
        boolean struck = true;
        while (struck) {
            Map<PoolQueue, Long> taken = taken(waiters);
            struck = waiters.removeIf(waiter -> !waiter.wanted.isStarvedBy(taken.getOrDefault(waiter.wanted, 0L)));
        }
        return waiters;
    }

    private static Map<PoolQueue, Long> taken(List<Waiter> waiters) {
        return waiters.stream()
                .flatMap(waiter -> waiter.held.stream())
                .distinct()
                .map(Lease::pool)
                .filter(Objects::nonNull)
                .collect(Collectors.groupingBy(Function.identity(), Collectors.counting()));
    }

    private static PoolStarvationException starvation(Waiter victim) {
        String cause = victim.held.stream().anyMatch(held -> held.pool() == victim.wanted)
                ? "All " + victim.wanted.capacity()
                        + " connections of the pool are held, all or most by transactions or sessions"
                        + " that wait for one more, for requiresNew() or suppress(), so none can come. Enlarge the pool, give"
                        + " the inner work a pool of its own, or move it to afterCommit or afterRollback."
                : "The transaction holds a connection of one pool and waits for another pool, all of whose connections are held by"
                        + " transactions that wait in turn, so none can come. Touch the databases in the same order everywhere,"
                        + " the decision database first, or enlarge the pools.";
        return new PoolStarvationException(cause + " " + Holders.describe(victim.wanted));
    }
}
