package dev.enlist.retry;

import org.jspecify.annotations.Nullable;

/**
 * A token bucket for retries of transient failures. Each call adds a fraction of a token, so that in an outage retries
 * stay a fraction of the load. A trickle over time keeps a quiet service able to retry.
 */
final class Budget {

    /** An empty bucket fills in this time without any calls. */
    private static final double REFILL_NANOS = 10e9;

    private final int burst;
    private final double perCall;

    /** Where calls wait once the tokens are gone. Null if they fail instead. */
    final @Nullable Outage outage;

    private volatile double tokens;
    private long refilledAt;

    Budget(int burst, double perCall, boolean waits) {
        if (burst < 1 || !(perCall >= 0 && Double.isFinite(perCall))) {
            throw new IllegalArgumentException("budget(" + burst + ", " + perCall + ") is out of range. Give a burst of"
                    + " at least 1 and a ratio of zero or more, or use noBudget().");
        }
        this.burst = burst;
        this.perCall = perCall;
        this.tokens = burst;
        this.outage = waits ? new Outage() : null;
    }

    /** A full budget of the same size. */
    Budget fresh() {
        return new Budget(burst, perCall, outage != null);
    }

    /** Adds a call's fraction of a token. While the bucket is full, as it nearly always is, this takes no lock. */
    void deposit() {
        if (tokens < burst) {
            synchronized (this) {
                tokens = Math.min(burst, tokens + perCall);
            }
        }
    }

    synchronized boolean tryWithdraw(long now) {
        double available = tokens;
        if (available < burst) {
            available = Math.min(burst, available + burst * (Math.max(0, now - refilledAt) / REFILL_NANOS));
        }
        refilledAt = now;
        boolean granted = available >= 1;
        tokens = granted ? available - 1 : available;
        return granted;
    }
}
