package dev.enlist.spring.web;

import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.TransactionException;
import java.time.Duration;
import java.util.Map;
import org.apache.commons.logging.Log;
import org.apache.commons.logging.LogFactory;
import org.jspecify.annotations.Nullable;
import org.springframework.core.Ordered;
import org.springframework.core.annotation.AnnotatedElementUtils;
import org.springframework.http.HttpHeaders;
import org.springframework.http.HttpStatus;
import org.springframework.http.MediaType;
import org.springframework.http.ProblemDetail;
import org.springframework.http.server.reactive.ServerHttpRequest;
import org.springframework.web.ErrorResponse;
import org.springframework.web.bind.annotation.ResponseStatus;
import org.springframework.web.reactive.function.server.ServerResponse;
import org.springframework.web.server.ServerWebExchange;
import org.springframework.web.server.WebExceptionHandler;
import reactor.core.publisher.Mono;

/** Answers the database failures that the application has left unanswered with RFC 9457 problem details. */
final class ProblemHandler implements WebExceptionHandler, Ordered {

    private static final Log LOG = LogFactory.getLog(TransactionPerRequest.class);

    private final Map<String, String> messages;
    private final String retryAfter;

    ProblemHandler(Map<String, String> messages, Duration retryAfter) {
        this.messages = Map.copyOf(messages);
        this.retryAfter = Long.toString(retryAfter.plusSeconds(1).minusNanos(1).toSeconds());
    }

    /** The same as Spring Boot's catch-all. Ties go by registration: the application's handlers, this, then Boot's. */
    @Override
    public int getOrder() {
        return -1;
    }

    @Override
    public Mono<Void> handle(ServerWebExchange exchange, Throwable error) {
        ProblemDetail problem = exchange.getResponse().isCommitted() ? null : describe(error);
        if (problem == null) {
            return Mono.error(error);
        }
        log(exchange, problem, error);
        HttpHeaders headers = exchange.getResponse().getHeaders();
        headers.clearContentHeaders();
        headers.remove(HttpHeaders.LOCATION);
        if (problem.getStatus() == HttpStatus.SERVICE_UNAVAILABLE.value()) {
            headers.set(HttpHeaders.RETRY_AFTER, retryAfter);
        }
        return ServerResponse.status(problem.getStatus())
                .contentType(MediaType.APPLICATION_PROBLEM_JSON)
                .bodyValue(problem)
                .flatMap(response -> response.writeTo(exchange, Codecs.rendering(exchange)));
    }

    private @Nullable ProblemDetail describe(Throwable error) {
        if (error instanceof LimitExceededException limit) {
            return limit.getBody();
        }
        boolean hasOwnStatus = error instanceof ErrorResponse
                || AnnotatedElementUtils.hasAnnotation(error.getClass(), ResponseStatus.class);
        return hasOwnStatus ? null : Problem.describe(error, messages);
    }

    private static void log(ServerWebExchange exchange, ProblemDetail problem, Throwable error) {
        ServerHttpRequest request = exchange.getRequest();
        String line = exchange.getLogPrefix() + problem.getStatus() + " " + problem.getTitle() + " for "
                + request.getMethod() + " " + request.getPath();
        switch (problem.getStatus()) {
            case 500 -> LOG.error(line, error);
            // These come in floods, so they get no stack. Only our own messages are known to hold no values.
            case 503 -> LOG.warn(line + ": " + summary(error));
            default -> LOG.debug(line, error);
        }
    }

    private static String summary(Throwable error) {
        return error instanceof TransactionException
                ? error.toString()
                : SqlFailure.of(error)
                        .map(SqlFailure::toString)
                        .orElse(error.getClass().getName());
    }
}
