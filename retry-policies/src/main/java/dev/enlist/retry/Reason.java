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
     * Classifies the failure. Returns null if it is not a database error that is worth retrying.
     *
     * @param mayWrite whether it is known that no scope asked to be read-only
     */
    static @Nullable Reason of(Throwable failure, boolean mayWrite) {
        SqlFailure sql = SqlFailure.of(failure).orElse(null);
        if (sql == null) {
            return null;
        }
        // r2dbc-postgresql swallows the error of a stale statement and sends it again, into the transaction that the
        // error has aborted. A scope meets this state in no other way, as it sends nothing after a failure.
        if (sql.sqlState().equals("25P02")) {
            return TRANSIENT;
        }
        return switch (sql.kind()) {
            case SERIALIZATION_FAILURE -> SERIALIZATION_FAILURE;
            case DEADLOCK -> DEADLOCK;
            case LOCK_TIMEOUT, CONNECTION_FAILURE, STALE_STATEMENT -> TRANSIENT;
            case READ_ONLY -> mayWrite ? TRANSIENT : null;
            default -> null;
        };
    }
}
