package dev.enlist.retry;

import dev.enlist.tx.SqlFailure;
import org.jspecify.annotations.Nullable;

/** Why a failure is worth another attempt. */
enum Reason {
    SERIALIZATION_FAILURE,
    DEADLOCK,
    /** The database is busy, away or changing. Such retries draw on the budget. */
    TRANSIENT,
    /** It matched {@code alsoRetry}. */
    CHOSEN;

    /**
     * Null where the database gives no reason.
     *
     * @param mayWrite whether it is known that no scope asked to be read-only
     */
    static @Nullable Reason of(Throwable failure, boolean mayWrite) {
        return switch (SqlFailure.of(failure).map(SqlFailure::kind).orElse(SqlFailure.Kind.OTHER)) {
            case SERIALIZATION_FAILURE -> SERIALIZATION_FAILURE;
            case DEADLOCK -> DEADLOCK;
            case LOCK_TIMEOUT, CONNECTION_FAILURE, STALE_STATEMENT -> TRANSIENT;
            case READ_ONLY -> mayWrite ? TRANSIENT : null;
            default -> null;
        };
    }
}
