package dev.enlist.tx.internal.source;

import java.util.concurrent.TimeUnit;

/** How long the waiters for one pool have lately waited before they gave up. Guarded by its queue's lock. */
final class CallerTimeoutEstimate {

    private static final long SHORTEST_MEMORY_NANOS = TimeUnit.MILLISECONDS.toNanos(100);
    private static final long LONGEST_MEMORY_NANOS = TimeUnit.SECONDS.toNanos(1);

    /** Allows for a caller's timer firing late, which must not make that caller look more patient than the others. */
    private static final long SLACK_NANOS = TimeUnit.MILLISECONDS.toNanos(50);

    private long longest;
    private long longestAt;
    private long lastAt;

    void gaveUp(long waited, long now) {
        if (waited >= longest || now - longestAt > LONGEST_MEMORY_NANOS) {
            longest = waited;
            longestAt = now;
        }
        lastAt = now;
    }

    /**
     * Whether the oldest waiter, having waited so long, would probably give up before its work was done. A waiter that
     * has waited much longer than those who gave up has a longer timeout, and keeps its place.
     */
    boolean isAboutToGiveUp(long waited, long now) {
        return areGivingUp(now) && waited < longest + longest / 2 + SLACK_NANOS;
    }

    /** Whether waiters are giving up, and this wait is over a quarter of the longest that they recently waited. */
    boolean isMuchOf(long waited, long now) {
        return areGivingUp(now) && waited > longest / 4;
    }

    private boolean areGivingUp(long now) {
        return longest > 0 && now - lastAt < Math.max(SHORTEST_MEMORY_NANOS, Math.min(LONGEST_MEMORY_NANOS, longest));
    }
}
