package dev.enlist.spring.web;

import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.TransactionException;
import dev.enlist.tx.internal.failure.ErrorCodes;
import dev.enlist.tx.internal.failure.Notes;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.apache.commons.logging.Log;
import org.apache.commons.logging.LogFactory;
import org.jspecify.annotations.Nullable;
import org.springframework.http.ProblemDetail;
import org.springframework.web.server.ResponseStatusException;
import org.springframework.web.server.ServerWebExchange;

/** Logs a failure that has become a problem response, once, as nothing further out sees it. */
final class ProblemLog {

    private static final Log LOG = LogFactory.getLog(TransactionPerRequest.class);

    /**
     * The SQLSTATEs whose messages are about the connection, the transaction, privileges or the server's state. Any other
     * message may quote a bound value, unless the error points into the statement's text.
     */
    private static final List<String> WITHOUT_DATA =
            List.of("08", "25", "26", "28", "3D", "40", "42501", "42P05", "53", "55", "57", "58");

    /** The SQLSTATEs of bad data whose messages from PostgreSQL name at most a column, a constraint or a type. */
    private static final List<String> SAFE_DATA_ERRORS = List.of("21000", "22001", "22012", "23502", "23514");

    /** What the commonest of the SQLSTATEs with a withheld message mean. */
    private static final Map<String, String> MEANINGS = Map.of(
            "22003", "a number is out of range",
            "22007", "a text is not a valid date or time",
            "22008", "a date or time is out of range",
            "22P02", "a text is not a valid value of its type",
            "P0001", "a function has raised an exception");

    private ProblemLog() {}

    static void write(ServerWebExchange exchange, ProblemDetail problem, Throwable error) {
        // A path's variables are often bound values, so the route stands in for the path.
        String request = RequestName.of(
                exchange,
                Objects.requireNonNullElse(
                        RequestName.routeOf(exchange),
                        exchange.getRequest().getPath().value()));
        String line = exchange.getLogPrefix() + problem.getStatus() + " " + problem.getTitle() + " for " + request;
        boolean ours = problem.getStatus() == 500;
        if (error instanceof ResponseStatusException && !ours) {
            LOG.debug(line, error);
        } else if (!ours) {
            // These come in floods, so they get no stack.
            LOG.warn(line + ": " + summary(error));
        } else if (mayQuoteData(error)) {
            LOG.error(line + ": " + summary(error));
        } else {
            LOG.error(line, error);
        }
    }

    private static boolean mayQuoteData(Throwable error) {
        return SqlFailure.of(error)
                .filter(sql ->
                        !sql.sqlState().isEmpty() && WITHOUT_DATA.stream().noneMatch(sql.sqlState()::startsWith))
                .filter(sql -> ErrorCodes.field(sql.exception(), "getPosition").isEmpty())
                .isPresent();
    }

    /** The error and its notes. Only Enlist's own messages are known to hold no values. */
    private static String summary(Throwable error) {
        StringBuilder text =
                new StringBuilder(error instanceof TransactionException ? error.toString() : Notes.kindOf(error));
        SqlFailure sql = SqlFailure.of(error).orElse(null);
        String meaning = sql == null || error instanceof TransactionException ? null : meaning(sql);
        if (meaning != null) {
            text.append(": ").append(meaning);
        }
        List<String> notes = Notes.on(error);
        notes.stream().distinct().forEach(note -> text.append('\n').append(note));
        String sent = sql == null ? null : sql.exception().getSql();
        if (notes.isEmpty() && sent != null && Notes.areOn()) {
            // Another client's statement has no note, but the driver knows its text.
            text.append("\nThe statement was ").append(Notes.statement(sent, null));
        }
        return text.toString();
    }

    private static @Nullable String meaning(SqlFailure sql) {
        // A function can raise any SQLSTATE with a message of its own.
        boolean serversOwn = ErrorCodes.field(sql.exception(), "getRoutine")
                .filter(routine -> !routine.equals("exec_stmt_raise"))
                .isPresent();
        return serversOwn && SAFE_DATA_ERRORS.contains(sql.sqlState())
                ? sql.exception().getMessage()
                : MEANINGS.get(sql.sqlState());
    }
}
