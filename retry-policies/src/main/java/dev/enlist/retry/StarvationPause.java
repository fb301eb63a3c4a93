package dev.enlist.retry;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Holds back all of a policy's new attempts while one starving transaction runs. A slow transaction loses to any quick
 * one that commits meanwhile, and the quick ones, never losing, form no queue. Since the attempts held back may not be
 * the cause, a pause is short and is followed by a longer time without pauses.
 */
final class StarvationPause {

    private static final long MAX_PAUSE_NANOS = TimeUnit.MILLISECONDS.toNanos(500);
    private static final int REST_FACTOR = 4;

    private final Timing timing;

    private volatile @Nullable Claim current;
    private long endedAt;
    private long restNanos;

    StarvationPause(Timing timing) {
        this.timing = timing;
    }

    /** One pause. Its state is guarded by the outer lock. */
    final class Claim {

        private final long since;
        private final List<Runnable> held = new ArrayList<>();

        private Claim(long since) {
            this.since = since;
        }

        boolean isLive() {
            return current == this;
        }

        void release() {
            synchronized (StarvationPause.this) {
                if (current != this) {
                    return;
                }
                current = null;
                endedAt = timing.now();
                restNanos = REST_FACTOR * (endedAt - since);
            }
            held.forEach(Timing::guard);
            held.clear();
        }
    }

    /**
     * Starts a pause. Returns null if another transaction has one, if the last pause ended too recently, or if the
     * longest pause would be too short.
     *
     * @param attemptNanos how long an attempt takes. Two attempts must fit in the pause, as the first can lose to a
     *     rival that is already under way.
     */
    @Nullable
    Claim tryClaim(long attemptNanos) {
        Claim claim;
        synchronized (this) {
            long now = timing.now();
            if (current != null || 2 * attemptNanos > MAX_PAUSE_NANOS || (restNanos > 0 && now - endedAt < restNanos)) {
                return null;
            }
            claim = new Claim(now);
            current = claim;
        }
        timing.after(MAX_PAUSE_NANOS, claim::release);
        return claim;
    }

    boolean isClaimed() {
        return current != null;
    }

    /** Runs the task when the pause ends, or now if there is none. */
    void afterPause(Runnable task) {
        synchronized (this) {
            Claim claim = current;
            if (claim != null) {
                claim.held.add(task);
                return;
            }
        }
        task.run();
    }
}
