package dev.enlist.tx.internal.source;

import java.util.concurrent.TimeUnit;
import java.util.function.IntSupplier;

/**
 * The limit for a pool of known size: it admits a request while Enlist's borrowers hold or have asked for fewer
 * connections than that size. Inner work is work that other connections' holders wait for, as in {@code requiresNew()}.
 * Once inner work has starved, one connection is reserved for each {@link Ticket} depth, as long as such work keeps
 * coming.
 */
final class FixedLimit implements AdmissionLimit {

    private static final long KEPT_NANOS = TimeUnit.SECONDS.toNanos(5);

    /**
     * How long the reservation may keep borrowers out before it is dropped. The holders of the other connections may be
     * waiting for such a borrower in a way that Enlist cannot see.
     */
    private static final long SHUT_OUT_NANOS = TimeUnit.SECONDS.toNanos(2);

    /**
     * If all of Enlist's holders are waiting and nothing has moved for this long, the pool's other users are assumed to
     * hold the remaining connections for good, as for LISTEN. This time is longer than the wait for a connection that
     * another client has left busy.
     */
    private static final long STANDSTILL_NANOS = TimeUnit.MILLISECONDS.toNanos(PoolQueue.LONGEST_RETURN_MILLIS + 1_000);

    /**
     * The shorter wait used once a standstill has been found. A request that was already in the pool can lead to a
     * second standstill.
     */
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
     * How many requests may be made beyond the pool's size. One is added for each pending request of the pool's other
     * users, who would otherwise crowd Enlist out. One is also added for each Enlist request that the pool has not
     * seen, as a wrapper may have sent it elsewhere.
     */
    private int extra;

    /**
     * Creates the limit for one pool.
     *
     * @param returning how many connections still counted as used may be back in the pool, or lent again, and so would
     *     count twice
     */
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
        // The first inner request of each depth skips the reservation, as shallower work may have taken its connections
        // before room was reserved.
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
