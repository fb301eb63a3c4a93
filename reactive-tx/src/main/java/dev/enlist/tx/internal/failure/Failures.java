package dev.enlist.tx.internal.failure;

import dev.enlist.tx.CommitUnknownException;
import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.TransactionAbortedException;
import dev.enlist.tx.TransactionTimeoutException;
import dev.enlist.tx.spi.RetryPlan;
import io.r2dbc.spi.R2dbcException;
import io.r2dbc.spi.R2dbcNonTransientResourceException;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import reactor.core.Exceptions;

/** How failures relate to each other. */
public final class Failures {

    private static final int MAX_DEPTH = 64;

    private Failures() {}

    /** Notes that the error was raised in place of the failure, for the next call of {@link #decisive}. */
    public static void hideBehind(Throwable error, Throwable failure) {
        for (Throwable suppressed : error.getSuppressed()) {
            if (suppressed instanceof HiddenFailure note) {
                note.arm(failure);
                return;
            }
        }
        HiddenFailure note = new HiddenFailure(failure);
        note.arm(failure);
        error.addSuppressed(note);
    }

    /**
     * The failure that decides whether a transaction is worth retrying. That is the error itself, unless the body
     * turned a failure of the whole transaction, such as a conflict, into an error that does not have it as a cause.
     */
    public static Throwable decisive(Throwable error) {
        Throwable next = error;
        for (int depth = 0; next != null && depth < MAX_DEPTH; depth++, next = next.getCause()) {
            for (Throwable suppressed : next.getSuppressed()) {
                Throwable hidden = suppressed instanceof HiddenFailure note ? note.take() : null;
                if (hidden != null) {
                    return hidden;
                }
            }
        }
        return error;
    }

    /**
     * Whether no policy may retry this: among its causes, or the errors that it combines, is an unknown commit, a
     * deadline that has passed, or a policy that has given up.
     */
    public static boolean isFinal(Throwable error) {
        return anyCause(error, cause -> isFinalItself(cause) || combinesFinal(cause));
    }

    private static boolean combinesFinal(Throwable error) {
        return Exceptions.isMultiple(error)
                && Exceptions.unwrapMultiple(error).stream().anyMatch(Failures::isFinal);
    }

    private static boolean isFinalItself(Throwable error) {
        // Reactor's Retry inside a doomed transaction uses up its attempts on refusals. That is not final, as the
        // transaction itself has not been retried yet.
        return error instanceof CommitUnknownException
                || error instanceof TransactionTimeoutException
                || error instanceof RetryPlan.GaveUp
                || (Exceptions.isRetryExhausted(error) && !involves(error, TransactionAbortedException.class));
    }

    /**
     * Whether this failure of a statement ends the whole transaction, even inside a savepoint: a conflict or a lost
     * connection.
     */
    public static boolean endsTransaction(Throwable failure) {
        return SqlFailure.of(failure)
                .filter(sql -> sql.isConflict() || isConnectionLoss(sql.exception()))
                .isPresent();
    }

    /** Whether the failure says that the connection is gone, rather than giving the server's answer. */
    public static boolean isConnectionLoss(Throwable failure) {
        return failure instanceof R2dbcException sql
                && (ErrorCodes.classify(sql) == SqlFailure.Kind.CONNECTION_FAILURE || ErrorCodes.isFatal(sql));
    }

    /** Whether the error is of the type, or has a cause that is. */
    public static boolean involves(Throwable error, Class<? extends Throwable> type) {
        return anyCause(error, type::isInstance);
    }

    /** Whether the error is the given one, or has it as a cause. */
    public static boolean involves(Throwable error, Throwable cause) {
        return anyCause(error, candidate -> candidate == cause);
    }

    /** Attaches a later failure to the first, and returns the first. */
    public static Throwable suppress(Throwable first, @Nullable Throwable later) {
        if (later != null && !involves(first, later) && !involves(later, first)) {
            first.addSuppressed(later);
        }
        return first;
    }

    /** Whether the error passes the test, or has a cause that does. */
    public static boolean anyCause(Throwable error, Predicate<Throwable> test) {
        Throwable next = error;
        for (int depth = 0; next != null && depth < MAX_DEPTH; depth++, next = next.getCause()) {
            if (test.test(next)) {
                return true;
            }
        }
        return false;
    }

    /** Whether the database error that this is, or that is among its causes, is of the kind. */
    public static boolean is(@Nullable Throwable failure, SqlFailure.Kind kind) {
        return failure != null
                && SqlFailure.of(failure).filter(sql -> sql.kind() == kind).isPresent();
    }

    /** An error for a connection that this side has found lost, or has given up. */
    public static R2dbcException connectionLost(String message) {
        return new R2dbcNonTransientResourceException(message, "08006");
    }
}
