package dev.enlist.tx.internal.source;

import java.util.concurrent.TimeUnit;
import java.util.function.IntSupplier;

/**
 * The limit for a pool of known size: it admits a request while our borrowers hold or have asked for fewer than that.
 * Once inner work has starved, a connection is kept for each depth of it, as long as such work keeps coming.
 */
final class FixedLimit implements AdmissionLimit {

    private static final long KEPT_NANOS = TimeUnit.SECONDS.toNanos(5);

    /** Those who hold the rest may be waiting, unseen, for a borrower that the kept room shuts out. */
    private static final long SHUT_OUT_NANOS = TimeUnit.SECONDS.toNanos(2);

    /**
     * If all that our borrowers hold waits, and nothing has moved for this long, other users are taken to hold the rest for
     * good, as for LISTEN. It is longer than the wait for a connection that another client has left busy.
     */
    private static final long STANDSTILL_NANOS = TimeUnit.MILLISECONDS.toNanos(PoolQueue.LONGEST_RETURN_MILLIS + 1_000);

    /** Once that is known, a request that was already in the pool can lead to a second standstill. */
    private static final long KNOWN_STANDSTILL_NANOS = TimeUnit.MILLISECONDS.toNanos(500);

    private final PoolGauge gauge;
    private final int capacity;
    private final IntSupplier returning;
    private final int[] usedByDepth = new int[Ticket.DEPTHS];
    private int used;
    private int unanswered;

    /** How many connections are reserved for inner work, one for each depth. */
    private int kept;

    /** The pool's size, less the connections held outside Enlist. */
    private int reach;

    private long movedAt;
    private long innerAt;
    private boolean shutsOut;
    private long shutOutAt;

    /**
     * How many more may be asked for. One is added for each request of the pool's other users, who would otherwise crowd us
     * out, and for each of ours that the pool has not seen, as a wrapper may have sent it elsewhere.
     */
    private int extra;

    /** @param returning how many of the used may be back in the pool, or lent again, and so would count twice */
    FixedLimit(PoolGauge gauge, int capacity, IntSupplier returning) {
        this.returning = returning;
        this.gauge = gauge;
        this.capacity = capacity;
    }

    @Override
    public boolean hasFor(int depth, long now) {
        if (kept > 0 && (now - innerAt > KEPT_NANOS || (shutsOut && now - shutOutAt > SHUT_OUT_NANOS))) {
            kept = 0;
        }
        if (kept <= 0) {
            return used - extra < capacity;
        }
        // The first of a depth goes in any case, as those above it may have come before the room was kept.
        if (depth == 0 || usedByDepth[depth] > 0) {
            int shallower = 0;
            for (int each = 0; each < kept; each++) {
                shallower += usedByDepth[each];
                if (each >= depth && shallower >= reach - (kept - each)) {
                    shutOutAt = shutsOut ? shutOutAt : now;
                    shutsOut = true;
                    return false;
                }
            }
        }
        return used < capacity;
    }

    @Override
    public void arrived(Ticket ticket) {
        movedAt = ticket.depth > 0 ? ticket.arrivedAt : movedAt;
    }

    @Override
    public void asked(Ticket ticket) {
        usedByDepth[ticket.depth]++;
        used++;
        unanswered++;
        shutsOut &= ticket.depth > 0;
        innerAt = ticket.depth > 0 ? ticket.askedAt : innerAt;
    }

    @Override
    public void answered(Ticket ticket, long now) {
        unanswered--;
        movedAt = now;
    }

    @Override
    public void left(Ticket ticket) {
        usedByDepth[ticket.depth]--;
        used--;
    }

    @Override
    public void review(boolean waiters, long now) {
        shutsOut &= waiters;
        int pending = gauge.pending();
        int busy = gauge.busy();
        int held = used - unanswered - returning.getAsInt();
        reach = Math.max(reach, Math.min(capacity, held + capacity - busy));
        extra = waiters ? Math.max(0, pending - unanswered) + Math.max(0, used - busy - pending) : 0;
    }

    @Override
    public boolean isStarvedBy(long held, long now) {
        long patience = kept > 0 && held >= reach ? KNOWN_STANDSTILL_NANOS : STANDSTILL_NANOS;
        return held >= capacity
                || (4 * held >= 3L * capacity
                        && held >= used - unanswered
                        && now - movedAt > patience
                        && gauge.isAllLent());
    }

    @Override
    public void starved(int depth, long now) {
        reach = Math.min(capacity, used - unanswered);
        movedAt = now;
        kept = Math.min(reach - 1, Math.max(kept, depth));
        innerAt = now;
        shutsOut = false;
    }
}
