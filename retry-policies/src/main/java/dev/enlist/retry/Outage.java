package dev.enlist.retry;

import java.util.concurrent.TimeUnit;

/**
 * Lets calls that have found the budget spent try again without multiplying the load. One call at intervals goes as a
 * probe, and each call that succeeds gives passes to several more.
 */
final class Outage {

    private static final long PROBE_NANOS = TimeUnit.MILLISECONDS.toNanos(250);
    private static final int PASSES_PER_SUCCESS = 8;

    /** How long passes stay valid. Those left over from one recovery must not be spent in the next outage. */
    private static final long PASS_NANOS = TimeUnit.SECONDS.toNanos(2);

    private boolean probed;
    private long probedAt;
    private long passes;
    private long recoveredAt;

    synchronized boolean mayTry(long now) {
        if (passes > 0 && now - recoveredAt < PASS_NANOS) {
            passes--;
            return true;
        }
        passes = 0;
        if (probed && now - probedAt < PROBE_NANOS) {
            return false;
        }
        probed = true;
        probedAt = now;
        return true;
    }

    /**
     * Gives out passes, as a call that had failed has succeeded. If the call may only have been cancelled, so that
     * {@code surely} is false, just one pass is given.
     */
    synchronized void recovered(boolean surely, long now) {
        passes += surely ? PASSES_PER_SUCCESS : 1;
        recoveredAt = now;
    }
}
