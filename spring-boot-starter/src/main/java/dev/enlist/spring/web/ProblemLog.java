package dev.enlist.spring.web;

import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.TransactionException;
import dev.enlist.tx.internal.failure.ErrorCodes;
import dev.enlist.tx.internal.failure.Notes;
import java.util.List;
import java.util.Objects;
import org.apache.commons.logging.Log;
import org.apache.commons.logging.LogFactory;
import org.springframework.http.ProblemDetail;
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
        if (error instanceof LimitExceededException && !ours) {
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
        Notes.on(error).stream().distinct().forEach(note -> text.append('\n').append(note));
        return text.toString();
    }
}
