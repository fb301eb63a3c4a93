package dev.enlist.retry;

import java.util.concurrent.TimeUnit;

/**
 * How many transactions of one kind may run at once. There is no limit until a good share of recent attempts have lost
 * to a conflict. Then each loss narrows the limit and each win widens it, so that it settles where
 * {@link #TARGET_LOSSES} of attempts lose, whatever the number of rows or the length of a round trip. Guarded by the
 * lock of its {@link ContentionQueue}.
 */
final class ConcurrencyLimit {

    /**
     * The share of attempts that may lose. A lower share wastes less work on a busy server; a higher share keeps more
     * rows busy on a slow network.
     */
    private static final double TARGET_LOSSES = 0.1;

    private static final double STEP = 0.1;

    /** The weight of one attempt in the running share of losses. */
    private static final double WEIGHT = 1.0 / 16;

    private static final double ENGAGE_ABOVE = 0.35;
    private static final double RELEASE_BELOW = 0.02;

    /** A deadlock stalls its parties and all behind them for the server's deadlock_timeout, so it counts for more. */
    private static final int LOSSES_PER_DEADLOCK = 3;

    /**
     * After a deadlock, the limit does not grow for this many times the lost attempt's duration, up to
     * {@link #MAX_HOLD_NANOS}.
     */
    private static final int HOLD_FACTOR = 8;

    private static final long MAX_HOLD_NANOS = TimeUnit.SECONDS.toNanos(5);

    private double losses;
    private boolean engaged;
    private double limit;
    private long cutAt;
    private long holdNanos;

    boolean isEngaged() {
        return engaged;
    }

    boolean admits(int running) {
        return !engaged || running < (int) limit;
    }

    /**
     * Records an attempt that has succeeded.
     *
     * @param wanted whether anybody waits, so that a wider limit would be used
     */
    void won(boolean wanted, long now) {
        losses -= losses * WEIGHT;
        if (!engaged || now - cutAt < holdNanos) {
            return;
        }
        if (wanted) {
            // Without losses the limit must grow fast, or a queue that formed in a burst would outlast the burst.
            limit *= 1 + STEP * (losses < RELEASE_BELOW / 4 ? 1 : TARGET_LOSSES);
        } else if (losses < RELEASE_BELOW) {
            engaged = false;
        }
    }

    /**
     * Records an attempt that has lost.
     *
     * @param running how many attempts are running, including the loser
     */
    void lost(int running, boolean deadlock, long startedAt, long now) {
        for (int i = deadlock ? LOSSES_PER_DEADLOCK : 1; i > 0; i--) {
            losses += (1 - losses) * WEIGHT;
        }
        if (!engaged && losses > ENGAGE_ABOVE) {
            engaged = true;
            limit = running;
            cutAt = startedAt;
            holdNanos = 0;
        }
        if (!engaged) {
            return;
        }
        // An attempt that began before the last cut says nothing about the current limit, so one pile-up of deadlocks
        // halves the limit only once.
        if (deadlock && startedAt - cutAt >= 0) {
            limit = Math.max(1, Math.min(limit, running) / 2);
            cutAt = now;
            holdNanos = Math.min(MAX_HOLD_NANOS, HOLD_FACTOR * (now - startedAt));
        } else {
            limit = Math.max(1, limit * (1 - STEP * (1 - TARGET_LOSSES)));
        }
    }
}
