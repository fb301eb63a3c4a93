package dev.enlist.retry;

import java.util.concurrent.TimeUnit;

/**
 * Lets calls that have found the budget spent try again without multiplying the load: one probes now and then, and each
 * that gets through lets several more go.
 */
final class Outage {

    private static final long PROBE_NANOS = TimeUnit.MILLISECONDS.toNanos(250);
    private static final int PASSES_PER_SUCCESS = 8;

    /** What one recovery has left over must not be spent in the next outage. */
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

    /** A call that had failed has now succeeded. If it may only have been cancelled, just one takes its place. */
    synchronized void recovered(boolean surely, long now) {
        passes += surely ? PASSES_PER_SUCCESS : 1;
        recoveredAt = now;
    }
}
