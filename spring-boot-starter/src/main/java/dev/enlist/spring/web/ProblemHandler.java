package dev.enlist.spring.web;

import java.time.Duration;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.springframework.core.Ordered;
import org.springframework.core.annotation.AnnotatedElementUtils;
import org.springframework.http.HttpHeaders;
import org.springframework.http.HttpStatus;
import org.springframework.http.MediaType;
import org.springframework.http.ProblemDetail;
import org.springframework.web.ErrorResponse;
import org.springframework.web.bind.annotation.ResponseStatus;
import org.springframework.web.reactive.function.server.ServerResponse;
import org.springframework.web.server.ServerWebExchange;
import org.springframework.web.server.WebExceptionHandler;
import reactor.core.publisher.Mono;

/** Answers the database failures that the application has left unanswered with RFC 9457 problem details. */
final class ProblemHandler implements WebExceptionHandler, Ordered {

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
        ProblemLog.write(exchange, problem, error);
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
        } else if (error instanceof KeyRefusedException refusal) {
            return refusal.getBody();
        }
        boolean hasOwnStatus = error instanceof ErrorResponse
                || AnnotatedElementUtils.hasAnnotation(error.getClass(), ResponseStatus.class);
        return hasOwnStatus ? null : Problem.describe(error, messages);
    }
}
