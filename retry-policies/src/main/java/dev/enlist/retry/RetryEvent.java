package dev.enlist.retry;

import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.internal.failure.Notes;
import java.time.Duration;
import java.util.Optional;

/** An attempt has failed and has been rolled back, and another will follow. */
public final class RetryEvent {

    private final int attempt;
    private final Throwable failure;
    private final Duration elapsed;
    private final Duration delay;

    RetryEvent(int attempt, Throwable failure, Duration elapsed, Duration delay) {
        this.attempt = attempt;
        this.failure = failure;
        this.elapsed = elapsed;
        this.delay = delay;
    }

    /** The number of the attempt that failed, from 1. */
    public int attempt() {
        return attempt;
    }

    /** Why it failed. {@link SqlFailure#of} classifies a database error. */
    public Throwable failure() {
        return failure;
    }

    /** The time since the first attempt started. */
    public Duration elapsed() {
        return elapsed;
    }

    /** The backoff before the next attempt. It is zero where the attempt waits for its turn instead. */
    public Duration delay() {
        return delay;
    }

    /**
     * The server's account of a conflict: for a deadlock, which process waited for which lock. Empty for other
     * failures, whose detail can hold row values, and on databases other than PostgreSQL.
     */
    public Optional<String> detail() {
        return SqlFailure.of(failure).filter(SqlFailure::isConflict).flatMap(SqlFailure::detail);
    }

    /** One line for a log, with the {@link #detail} and without bound values. */
    @Override
    public String toString() {
        return "Attempt " + attempt + " failed after " + elapsed.toMillis() + " ms with " + describe(failure)
                + detail().map(text -> ": " + text.replace('\n', ' ')).orElse("");
    }

    /** Names a failure without its message, which can quote values. */
    static String describe(Throwable failure) {
        return Notes.kindOf(failure);
    }
}
