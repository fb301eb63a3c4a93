package dev.enlist.spring.web;

import dev.enlist.tx.TransactionScope;
import java.time.Duration;
import java.time.temporal.ChronoUnit;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.springframework.boot.context.properties.ConfigurationProperties;
import org.springframework.boot.context.properties.bind.DefaultValue;
import org.springframework.boot.context.properties.source.InvalidConfigurationPropertyValueException;
import org.springframework.boot.convert.DurationUnit;
import org.springframework.context.ApplicationContext;
import org.springframework.http.HttpMethod;
import org.springframework.util.ClassUtils;
import org.springframework.util.unit.DataSize;
import org.springframework.web.bind.annotation.RequestMethod;
import org.springframework.web.server.WebFilter;

/**
 * The {@code enlist.web.*} properties.
 *
 * @param paths Path patterns whose requests each run in a transaction. None by default.
 * @param methods HTTP methods to which enlist.web.paths applies. All by default. GET includes HEAD.
 * @param streamingPaths Path patterns whose requests each run in a transaction and stream their response, whatever
 *     their method.
 * @param streamingTimeout Deadline of a request on a streaming path, in seconds unless a unit is given. 0 means none.
 *     Unset, it is the scope's.
 * @param idempotentPaths Path patterns whose requests each run in a transaction, and only once for each
 *     Idempotency-Key. It does not apply to GET, HEAD or OPTIONS, and needs the outbox module.
 * @param retry Whether the RetryPolicy bean reruns a request's handler. If false, the scope's own policy applies, if
 *     it has one.
 * @param rollbackStatus Lowest response status that rolls back. 600 means that none does.
 * @param maxRequestSize Largest request body. It is read into memory before the transaction starts.
 * @param maxResponseSize Largest response body that is held in memory until the commit.
 */
@ConfigurationProperties("enlist.web")
record EnlistWebProperties(
        @DefaultValue List<String> paths,
        @DefaultValue List<RequestMethod> methods,
        @DefaultValue List<String> streamingPaths,
        @DurationUnit(ChronoUnit.SECONDS) @Nullable Duration streamingTimeout,
        @DefaultValue List<String> idempotentPaths,
        @DefaultValue("true") boolean retry,
        @DefaultValue("400") int rollbackStatus,
        @DefaultValue("16MB") DataSize maxRequestSize,
        @DefaultValue("16MB") DataSize maxResponseSize,
        @DefaultValue Idempotency idempotency,
        @DefaultValue Problems problems) {

    /**
     * Requests on idempotent paths.
     *
     * @param keyRequired Whether a request without an Idempotency-Key is refused. If false, it runs each time.
     * @param maxWait How long a repeat waits for the first request to end, in seconds unless a unit is given.
     * @param ignoredSettings Server settings that do not tell one tenant or user from another, such as a request's id.
     */
    record Idempotency(
            @DefaultValue("true") boolean keyRequired,

            @DurationUnit(ChronoUnit.SECONDS) @DefaultValue("1s")
            Duration maxWait,

            @DefaultValue List<String> ignoredSettings) {}

    /**
     * Problem details.
     *
     * @param enabled Whether to answer database failures with RFC 9457 problem details.
     * @param retryAfter Value of the Retry-After header on a 503, in seconds unless a unit is given.
     * @param constraints What to tell the client when a constraint is violated, by the constraint's name.
     */
    record Problems(
            @DefaultValue("true") boolean enabled,

            @DurationUnit(ChronoUnit.SECONDS) @DefaultValue("1s")
            Duration retryAfter,

            @DefaultValue Map<String, String> constraints) {

        ProblemHandler toHandler() {
            if (retryAfter.isNegative()) {
                throw invalid("problems.retry-after", retryAfter, "It must not be negative.");
            }
            return new ProblemHandler(constraints, retryAfter);
        }
    }

    TransactionPerRequest toRequests(TransactionScope scope) {
        if (rollbackStatus < 200 || rollbackStatus > 600) {
            throw invalid("rollback-status", rollbackStatus, "It must be from 200 to 600.");
        }
        TransactionPerRequest plain =
                TransactionPerRequest.of(scope).rollbackOn(status -> status.value() >= rollbackStatus);
        TransactionPerRequest limited = set("max-request-size", maxRequestSize, plain::maxRequestSize);
        return set("max-response-size", maxResponseSize, limited::maxResponseSize);
    }

    WebFilter toFilter(Supplier<TransactionPerRequest> requests, ApplicationContext context) {
        WebFilter transactions = transactions(requests);
        if (idempotentPaths.isEmpty()) {
            return transactions;
        } else if (!ClassUtils.isPresent("dev.enlist.outbox.Once", context.getClassLoader())) {
            throw invalid(
                    "idempotent-paths",
                    idempotentPaths,
                    "The outbox module keeps the keys, and it is not on the class path. Add the dependency dev.enlist:outbox.");
        }
        TransactionPerRequest chosen =
                set("idempotent-paths", idempotentPaths, all -> requests.get().paths(all.toArray(String[]::new)));
        IdempotentRequests idempotent = new IdempotentRequests(chosen, context, idempotency);
        return (exchange, chain) -> transactions.filter(exchange, next -> idempotent.filter(next, chain));
    }

    /** One filter for both lists, so that a streaming path within {@code paths} has its own deadline. */
    private WebFilter transactions(Supplier<TransactionPerRequest> requests) {
        WebFilter none = (exchange, chain) -> chain.filter(exchange);
        WebFilter held = paths.isEmpty() ? none : held(requests.get()).webFilter();
        if (streamingPaths.isEmpty()) {
            return held;
        }
        WebFilter streamed = streamed(requests.get()).webFilter();
        return (exchange, chain) -> streamed.filter(
                exchange,
                next -> RequestAttempt.of(next) != RequestAttempt.of(exchange)
                        ? chain.filter(next)
                        : held.filter(next, chain));
    }

    private TransactionPerRequest held(TransactionPerRequest requests) {
        TransactionPerRequest chosen = set("paths", paths, all -> requests.paths(all.toArray(String[]::new)));
        return methods.isEmpty()
                ? chosen
                : chosen.methods(
                        methods.stream().map(RequestMethod::asHttpMethod).toArray(HttpMethod[]::new));
    }

    private TransactionPerRequest streamed(TransactionPerRequest requests) {
        TransactionPerRequest chosen = set(
                        "streaming-paths", streamingPaths, all -> requests.paths(all.toArray(String[]::new)))
                .streaming();
        return streamingTimeout == null
                ? chosen
                : set(
                        "streaming-timeout",
                        streamingTimeout,
                        time -> chosen.scope(scope -> time.isZero() ? scope.noTimeout() : scope.timeout(time)));
    }

    /** Names the property if its value is refused. */
    static <V, R> R set(String name, V value, Function<V, R> option) {
        try {
            return option.apply(value);
        } catch (IllegalArgumentException refused) {
            throw invalid(name, value, refused.getMessage());
        }
    }

    private static RuntimeException invalid(String name, Object value, @Nullable String reason) {
        return new InvalidConfigurationPropertyValueException("enlist.web." + name, value, reason);
    }
}
