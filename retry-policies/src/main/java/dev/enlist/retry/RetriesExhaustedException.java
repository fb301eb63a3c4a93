package dev.enlist.retry;

import dev.enlist.tx.TransactionException;
import dev.enlist.tx.spi.RetryPlan;
import java.time.Duration;

/**
 * A policy has given up on a failure that it would otherwise retry, because its attempts or its budget ran out. The
 * cause is the last failure. Neither a scope nor another {@link RetryPolicy} retries this error.
 */
public final class RetriesExhaustedException extends TransactionException implements RetryPlan.GaveUp {

    private final int attempts;
    private final Duration elapsed;

    RetriesExhaustedException(int attempts, Duration elapsed, Throwable lastFailure, String advice) {
        super(
                "Gave up after " + attempts + (attempts == 1 ? " attempt" : " attempts") + " in " + elapsed.toMillis()
                        + " ms. The last failure was " + RetryEvent.describe(lastFailure) + ". " + advice,
                lastFailure);
        this.attempts = attempts;
        this.elapsed = elapsed;
    }

    /** How many attempts were made, counting the first. */
    public int attempts() {
        return attempts;
    }

    /** The time from the start of the first attempt to the end of the last. */
    public Duration elapsed() {
        return elapsed;
    }
}
