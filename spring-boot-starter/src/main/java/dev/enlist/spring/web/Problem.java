package dev.enlist.spring.web;

import dev.enlist.retry.RetriesExhaustedException;
import dev.enlist.sql.UnexpectedRowCountException;
import dev.enlist.tx.CommitUnknownException;
import dev.enlist.tx.PoolStarvationException;
import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.TransactionException;
import dev.enlist.tx.TransactionTimeoutException;
import dev.enlist.tx.internal.failure.Failures;
import dev.enlist.tx.internal.failure.StoppingException;
import io.r2dbc.spi.R2dbcTimeoutException;
import java.net.URI;
import java.util.Locale;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.springframework.dao.DataAccessException;
import org.springframework.dao.OptimisticLockingFailureException;
import org.springframework.http.ProblemDetail;
import reactor.core.Exceptions;

/** What a client is told of a database failure. The texts are fixed, so no SQL, name or value can reach it. */
enum Problem {
    UNIQUE_VIOLATION(409, "Already exists", "The request conflicts with data that already exists."),
    FOREIGN_KEY_VIOLATION(
            409, "Broken reference", "The request refers to data that does not exist, or removes data that is in use."),
    CONSTRAINT_VIOLATION(409, "Rule violated", "The request conflicts with a rule on the data."),
    STALE_UPDATE(409, "Changed meanwhile", "The data has changed since it was read."),
    CONTENTION(503, "Too much contention", "The request kept colliding with others. Try again shortly."),
    TIMEOUT(503, "Timed out", "The database did not finish in time. Try again shortly."),
    UNAVAILABLE(503, "Database unavailable", "No connection to the database is available. Try again shortly."),
    // Not 502, 503 or 504, which proxies and clients repeat by themselves.
    COMMIT_UNKNOWN(500, "Outcome unknown", "The request may or may not have taken effect. Check before repeating it."),
    DATABASE_ERROR(500, "Database error", "The request failed in the database.");

    private final int status;
    private final String title;
    private final String detail;

    Problem(int status, String title, String detail) {
        this.status = status;
        this.title = title;
        this.detail = detail;
    }

    static URI type(String name) {
        return URI.create("urn:enlist:problem:" + name);
    }

    /**
     * Null if the error is not the database's.
     *
     * @param messages what to say of each constraint, by its name
     */
    static @Nullable ProblemDetail describe(Throwable error, Map<String, String> messages) {
        SqlFailure sql = SqlFailure.of(error).orElse(null);
        String message =
                sql == null ? null : sql.constraint().map(messages::get).orElse(null);
        Problem problem = classify(error, sql, message != null);
        if (problem == null) {
            return null;
        }
        ProblemDetail body = ProblemDetail.forStatus(problem.status);
        body.setType(type(problem.name().toLowerCase(Locale.ROOT).replace('_', '-')));
        body.setTitle(problem.title);
        body.setDetail(message != null && problem.status == 409 ? message : problem.detail);
        return body;
    }

    private static @Nullable Problem classify(Throwable error, @Nullable SqlFailure sql, boolean hasMessage) {
        if (isUnknownCommit(error)) {
            return COMMIT_UNKNOWN;
        } else if (Failures.involves(error, TransactionTimeoutException.class)) {
            return TIMEOUT;
        } else if (Failures.involves(error, PoolStarvationException.class)
                || Failures.involves(error, StoppingException.class)) {
            return UNAVAILABLE;
        } else if (Failures.involves(error, RetriesExhaustedException.class)) {
            return sql != null && sql.kind() == SqlFailure.Kind.CONNECTION_FAILURE ? UNAVAILABLE : CONTENTION;
        } else if (sql != null) {
            return classify(sql, hasMessage);
        } else if (Failures.involves(error, OptimisticLockingFailureException.class)
                || Failures.anyCause(
                        error, cause -> cause instanceof UnexpectedRowCountException found && found.count() == 0)) {
            return STALE_UPDATE;
        } else if (error instanceof UnexpectedRowCountException) {
            return DATABASE_ERROR;
        }
        return error instanceof TransactionException || error instanceof DataAccessException ? DATABASE_ERROR : null;
    }

    private static boolean isUnknownCommit(Throwable error) {
        return Exceptions.unwrapMultiple(error).stream()
                .anyMatch(each -> Failures.involves(each, CommitUnknownException.class));
    }

    private static Problem classify(SqlFailure sql, boolean hasMessage) {
        return switch (sql.kind()) {
            case UNIQUE_VIOLATION -> UNIQUE_VIOLATION;
            case FOREIGN_KEY_VIOLATION -> FOREIGN_KEY_VIOLATION;
            case EXCLUSION_VIOLATION -> CONSTRAINT_VIOLATION;
            // A check that the application did not expect to fail is its own bug, not the client's.
            case CHECK_VIOLATION -> hasMessage ? CONSTRAINT_VIOLATION : DATABASE_ERROR;
            case DEADLOCK, SERIALIZATION_FAILURE -> CONTENTION;
            case LOCK_TIMEOUT, STATEMENT_CANCELLED -> TIMEOUT;
            case CONNECTION_FAILURE -> UNAVAILABLE;
            default -> sql.exception() instanceof R2dbcTimeoutException ? TIMEOUT : DATABASE_ERROR;
        };
    }
}
