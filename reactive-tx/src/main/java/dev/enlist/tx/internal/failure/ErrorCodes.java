package dev.enlist.tx.internal.failure;

import dev.enlist.tx.SqlFailure.Kind;
import dev.enlist.tx.internal.support.Wrappers;
import io.r2dbc.spi.R2dbcException;
import io.r2dbc.spi.R2dbcNonTransientResourceException;
import io.r2dbc.spi.R2dbcTransientResourceException;
import java.util.Objects;
import java.util.Optional;

/** The meaning of SQLSTATEs and vendor codes. Drivers' exception classes are too coarse to go by. */
public final class ErrorCodes {

    private ErrorCodes() {}

    /** The kind of this error. */
    public static Kind classify(R2dbcException error) {
        String state = Objects.requireNonNullElse(error.getSqlState(), "");
        if (byState(state) == Kind.CONNECTION_FAILURE && sessionGoesOn(error)) {
            return Kind.OTHER;
        }
        // MySQL and MariaDB use this code for any option that forbids a statement.
        if (error.getErrorCode() == 1290 && String.valueOf(error.getMessage()).contains("read-only")) {
            return Kind.READ_ONLY;
        }
        Kind kind = byVendorCode(error.getErrorCode(), state);
        if (kind == Kind.OTHER) {
            kind = byState(state);
        }
        if (kind != Kind.OTHER) {
            return kind;
        }
        if (state.equals("0A000") && field(error, "getRoutine").orElse("").equals("RevalidateCachedQuery")) {
            return Kind.STALE_STATEMENT;
        }
        boolean resource =
                error instanceof R2dbcNonTransientResourceException || error instanceof R2dbcTransientResourceException;
        return state.isEmpty() && error.getErrorCode() == 0 && resource ? Kind.CONNECTION_FAILURE : Kind.OTHER;
    }

    /** Whether PostgreSQL has said that it ends the session, whatever the SQLSTATE. */
    public static boolean isFatal(R2dbcException error) {
        return field(error, "getSeverityNonLocalized")
                .filter(it -> it.equals("FATAL") || it.equals("PANIC"))
                .isPresent();
    }

    /**
     * Whether the session survives an error with a connection SQLSTATE. PostgreSQL carries on after passing on a
     * connection error of dblink or a foreign table, and after refusing a wrong count of parameters as a protocol
     * violation. Those errors name a server routine, whereas PgBouncer names none when it drops a connection.
     */
    private static boolean sessionGoesOn(R2dbcException error) {
        return field(error, "getRoutine").isPresent() && !isFatal(error);
    }

    private static Kind byState(String state) {
        return switch (state) {
            case "23505" -> Kind.UNIQUE_VIOLATION;
            case "23503", "23001", "23506" -> Kind.FOREIGN_KEY_VIOLATION;
            case "23502" -> Kind.NOT_NULL_VIOLATION;
            case "23514", "23513" -> Kind.CHECK_VIOLATION;
            case "23P01" -> Kind.EXCLUSION_VIOLATION;
            case "40P01" -> Kind.DEADLOCK;
            case "40001" -> Kind.SERIALIZATION_FAILURE;
            case "55P03" -> Kind.LOCK_TIMEOUT;
            case "57014" -> Kind.STATEMENT_CANCELLED;
            case "25006" -> Kind.READ_ONLY;
            case "26000" -> Kind.STALE_STATEMENT;
            // The server is stopping, starting or full, or has ended an idle session.
            case "57P01", "57P02", "57P03", "57P05", "53300", "25P03", "25P04" -> Kind.CONNECTION_FAILURE;
            default -> state.startsWith("08") ? Kind.CONNECTION_FAILURE : Kind.OTHER;
        };
    }

    /** Engines share code numbers, so the SQLSTATE decides where they clash. PostgreSQL's code is always 0. */
    private static Kind byVendorCode(int code, String state) {
        boolean integrity = state.equals("23000");
        boolean mysql = state.equals("HY000");
        boolean oracle = state.equals("61000") || state.equals("72000");
        boolean sqlServer = state.startsWith("S");
        return switch (code) {
            // A lock timeout on MySQL and MariaDB, a deadlock on SQL Server.
            case 1205 -> mysql ? Kind.LOCK_TIMEOUT : unless(oracle, Kind.DEADLOCK);
            // MySQL and MariaDB.
            case 1213 -> unless(oracle || sqlServer, Kind.DEADLOCK);
            // Oracle, H2.
            case 60, 40001 -> unless(sqlServer, Kind.DEADLOCK);
            case 8177, 90131 -> unless(sqlServer, Kind.SERIALIZATION_FAILURE);
            // SQL Server's snapshot isolation, and MariaDB's.
            case 3960 -> unless(mysql || oracle, Kind.SERIALIZATION_FAILURE);
            case 1020 -> mysql ? Kind.SERIALIZATION_FAILURE : Kind.OTHER;
            // H2, Oracle (twice), MySQL.
            case 50200, 30006, 54, 3572 -> unless(sqlServer, Kind.LOCK_TIMEOUT);
            // SQL Server; on MySQL the number is a wrong column count.
            case 1222 -> unless(oracle || state.equals("21000"), Kind.LOCK_TIMEOUT);
            case 3819 -> mysql ? Kind.CHECK_VIOLATION : Kind.OTHER;
            case 1836 -> mysql ? Kind.READ_ONLY : Kind.OTHER;
            case 1062, 2627, 2601, 1 -> integrity ? Kind.UNIQUE_VIOLATION : Kind.OTHER;
            case 1451, 1452, 2291, 2292 -> integrity ? Kind.FOREIGN_KEY_VIOLATION : Kind.OTHER;
            case 1048, 515, 1400 -> integrity ? Kind.NOT_NULL_VIOLATION : Kind.OTHER;
            case 4025, 2290 -> integrity ? Kind.CHECK_VIOLATION : Kind.OTHER;
            case 1317, 1969 -> state.equals("70100") ? Kind.STATEMENT_CANCELLED : Kind.OTHER;
            case 1927 -> state.equals("70100") ? Kind.CONNECTION_FAILURE : Kind.OTHER;
            default -> Kind.OTHER;
        };
    }

    private static Kind unless(boolean anotherEngine, Kind kind) {
        return anotherEngine ? Kind.OTHER : kind;
    }

    /** A field of PostgreSQL's error report, by the name of the driver's getter. */
    public static Optional<String> field(R2dbcException error, String getter) {
        Object details = Wrappers.callByName(error, "io.r2dbc.postgresql.api.PostgresqlException", "getErrorDetails");
        Object field = Wrappers.callByName(details, "io.r2dbc.postgresql.api.ErrorDetails", getter);
        return (field instanceof Optional<?> optional ? optional : Optional.ofNullable(field)).map(String::valueOf);
    }
}
