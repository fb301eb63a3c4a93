package dev.enlist.tx;

import dev.enlist.tx.internal.failure.ErrorCodes;
import io.r2dbc.spi.R2dbcException;
import java.util.Objects;
import java.util.Optional;

/** A database error, classified by SQLSTATE and vendor code so that callers need no driver's classes. */
public final class SqlFailure {

    /** What went wrong. Later releases may add kinds. */
    public enum Kind {
        UNIQUE_VIOLATION,
        FOREIGN_KEY_VIOLATION,
        NOT_NULL_VIOLATION,
        CHECK_VIOLATION,
        EXCLUSION_VIOLATION,
        DEADLOCK,
        SERIALIZATION_FAILURE,
        LOCK_TIMEOUT,
        /** Stopped by a cancel request or by the server's statement timeout. */
        STATEMENT_CANCELLED,
        /** The connection could not be made, or was lost. */
        CONNECTION_FAILURE,
        /** A write in a read-only transaction, or on a standby. */
        READ_ONLY,
        /** A prepared statement no longer fits the schema. The next attempt prepares it afresh. */
        STALE_STATEMENT,
        OTHER
    }

    private static final int MAX_DEPTH = 64;

    private final R2dbcException exception;
    private final Kind kind;

    private SqlFailure(R2dbcException exception) {
        this.exception = exception;
        this.kind = ErrorCodes.classify(exception);
    }

    /** The database error that this is, or that is among its causes. */
    public static Optional<SqlFailure> of(Throwable error) {
        R2dbcException found = null;
        Throwable next = error;
        for (int depth = 0; next != null && depth < MAX_DEPTH; depth++, next = next.getCause()) {
            if (next instanceof R2dbcException candidate) {
                if (candidate.getSqlState() != null || candidate.getErrorCode() != 0) {
                    return Optional.of(new SqlFailure(candidate));
                }
                found = found == null ? candidate : found;
            }
        }
        return Optional.ofNullable(found).map(SqlFailure::new);
    }

    /** What went wrong. */
    public Kind kind() {
        return kind;
    }

    /** Whether this is a deadlock or a serialization failure, which rerunning the whole transaction can cure. */
    public boolean isConflict() {
        return kind == Kind.DEADLOCK || kind == Kind.SERIALIZATION_FAILURE;
    }

    /** The SQLSTATE, or an empty string if the driver gave none. */
    public String sqlState() {
        return Objects.requireNonNullElse(exception.getSqlState(), "");
    }

    /** The constraint's name, where the server reports it. */
    public Optional<String> constraint() {
        return ErrorCodes.field(exception, "getConstraintName");
    }

    /** The table's name, where the server reports it. */
    public Optional<String> table() {
        return ErrorCodes.field(exception, "getTableName");
    }

    /** The column's name, where the server reports it. */
    public Optional<String> column() {
        return ErrorCodes.field(exception, "getColumnName");
    }

    /** The server's further detail, such as the parties to a deadlock. It can hold row values. */
    public Optional<String> detail() {
        return ErrorCodes.field(exception, "getDetail");
    }

    /** The driver's exception. */
    public R2dbcException exception() {
        return exception;
    }

    @Override
    public String toString() {
        return kind + " (" + sqlState() + constraint().map(name -> ", " + name).orElse("") + ")";
    }
}
