package dev.enlist.spring.web;

import dev.enlist.tx.TransactionScope;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import org.springframework.http.HttpMethod;
import org.springframework.http.HttpStatusCode;
import org.springframework.http.server.PathContainer;
import org.springframework.http.server.reactive.ServerHttpRequest;
import org.springframework.util.unit.DataSize;
import org.springframework.web.reactive.function.server.HandlerFilterFunction;
import org.springframework.web.reactive.function.server.HandlerFunction;
import org.springframework.web.reactive.function.server.ServerRequest;
import org.springframework.web.reactive.function.server.ServerResponse;
import org.springframework.web.server.ServerWebExchange;
import org.springframework.web.server.WebFilter;
import org.springframework.web.util.pattern.PathPattern;
import org.springframework.web.util.pattern.PathPatternParser;
import reactor.core.publisher.Mono;

/**
 * Makes filters that run each request in one transaction, and send its response only after the commit.
 *
 * <p>By default a filter takes every path and method, rolls back on a status of 400 or more, and holds up to 16 MB each
 * of request and response body. An exception rolls back, even one that an {@code @ExceptionHandler} answers. So does
 * cancelling, as the server does when the client disconnects, unless COMMIT has been sent. If the scope has a retry
 * policy, each attempt reads the request afresh and starts with a clean response.
 *
 * <p>Unless the scope has a name, the transaction is named after the request's method and route, as in {@code POST
 * /orders/{id}}. Until WebFlux has found the route, the filter's own path pattern stands in for it.
 *
 * <p>It is immutable and thread-safe; each option returns a copy. Spring Boot provides one as a bean, made from the
 * application's scope, its retry policy and the {@code enlist.web.*} properties.
 *
 * <p>When two filters take a request, the outer one owns the transaction and the inner one's scope joins it. The inner
 * one's statuses and response limit apply, and the response streams if either filter streams. An inner scope that is
 * stricter or {@code requiresNew()}, or a scope of your own that the filter would join, is a {@code
 * ScopeViolationException}.
 */
public final class TransactionPerRequest {

    private static final int DEFAULT_LIMIT = 16 << 20;
    private static final int HIGHEST_LIMIT = 1 << 30;

    private final TransactionScope scope;
    private final List<PathPattern> paths;
    private final Set<HttpMethod> methods;
    private final int maxRequestBytes;
    private final ResponseRules rules;

    private TransactionPerRequest(
            TransactionScope scope,
            List<PathPattern> paths,
            Set<HttpMethod> methods,
            int maxRequestBytes,
            ResponseRules rules) {
        this.scope = Objects.requireNonNull(scope, "scope");
        this.paths = paths;
        this.methods = methods;
        this.maxRequestBytes = maxRequestBytes;
        this.rules = rules;
    }

    /**
     * Runs requests in this scope, with its isolation level, deadline and retry policy.
     *
     * <p>A request that runs no SQL takes no connection, and a response body that runs its SQL lazily is inside the
     * transaction. Each attempt gets the body, form data and multipart data afresh, and the exchange's attributes as
     * the filter found them. The files of a replaced attempt's parts are deleted, and the response's {@code
     * beforeCommit} actions of a failed attempt do not run. An error response keeps what earlier filters set, and the
     * CORS headers.
     */
    public static TransactionPerRequest of(TransactionScope scope) {
        ResponseRules rules = new ResponseRules(status -> status.value() >= 400, DEFAULT_LIMIT, false);
        return new TransactionPerRequest(scope, List.of(), Set.of(), DEFAULT_LIMIT, rules);
    }

    /** Changes the scope, as in {@code scope(TransactionScope::readOnly)}. */
    public TransactionPerRequest scope(UnaryOperator<TransactionScope> change) {
        return new TransactionPerRequest(change.apply(scope), paths, methods, maxRequestBytes, rules);
    }

    /** Takes only requests whose path within the application matches one of these patterns, as {@code "/orders/**"}. */
    public TransactionPerRequest paths(String... patterns) {
        requireSome(patterns.length, "paths");
        PathPatternParser parser = PathPatternParser.defaultInstance;
        List<PathPattern> parsed = Stream.of(patterns)
                .map(pattern -> parser.parse(parser.initFullPathPattern(pattern)))
                .toList();
        return new TransactionPerRequest(scope, parsed, methods, maxRequestBytes, rules);
    }

    /** Takes only requests with one of these methods. GET includes HEAD, which runs the same handler. */
    public TransactionPerRequest methods(HttpMethod... chosen) {
        requireSome(chosen.length, "methods");
        return new TransactionPerRequest(scope, paths, Set.copyOf(List.of(chosen)), maxRequestBytes, rules);
    }

    /** Chooses the statuses that roll back. The client still gets the handler's response. */
    public TransactionPerRequest rollbackOn(Predicate<HttpStatusCode> statuses) {
        return with(new ResponseRules(Objects.requireNonNull(statuses, "statuses"), rules.maxBytes(), rules.streams()));
    }

    /**
     * Limits the request body, which is read into memory before the transaction starts. A larger one gets 413. Reading
     * it first means that a slow upload holds no connection and does not use up the deadline.
     */
    public TransactionPerRequest maxRequestSize(DataSize limit) {
        return new TransactionPerRequest(scope, paths, methods, bytes(limit, "maxRequestSize"), rules);
    }

    /**
     * Limits the response body that is held until the commit. A larger one rolls back with 500. Files are exempt. So
     * are answers to HEAD.
     */
    public TransactionPerRequest maxResponseSize(DataSize limit) {
        return with(new ResponseRules(rules.rollsBack(), bytes(limit, "maxResponseSize"), rules.streams()));
    }

    /**
     * Sends a {@code Flux} body as it is produced, with no limit, and commits before the transfer ends. The status then
     * no longer means committed; a complete transfer does. Once the first byte has gone, nothing is retried, and any
     * failure, the commit's included, breaks the transfer.
     *
     * <p>The headers and the session's changes go with the first bytes, and {@code Content-Length} is removed. A later
     * failure is logged; an earlier one is retried and answered as usual. A {@code Mono} body, a file and an answer
     * that rolls back are still held.
     */
    public TransactionPerRequest streaming() {
        return with(new ResponseRules(rules.rollsBack(), rules.maxBytes(), true));
    }

    /** A filter to declare as a bean. The transaction covers later filters and the handler, of whatever kind. */
    public WebFilter webFilter() {
        return (exchange, chain) -> !takes(exchange.getRequest())
                ? chain.filter(exchange)
                : Mono.defer(() -> {
                    RequestAttempt running = RequestAttempt.of(exchange);
                    return running != null
                            ? running.join(scope, rules, chain.filter(exchange))
                            : run(exchange, chain::filter).flatMap(held -> held.sendTo(exchange.getResponse()));
                });
    }

    /**
     * A filter for functional routes. It renders the handler's response inside the transaction, with the application's
     * codecs and views, so filters further out get a response that has already been committed or rolled back.
     *
     * <p>Without an application context it renders with the default codecs. It builds the handler's request from the
     * exchange, so the overrides of a {@code ServerRequestWrapper} from further out are lost.
     */
    public HandlerFilterFunction<ServerResponse, ServerResponse> handlerFilter() {
        return (request, next) -> !takes(request.exchange().getRequest())
                ? next.handle(request)
                : Mono.defer(() -> {
                    RequestAttempt running = RequestAttempt.of(request.exchange());
                    return running != null
                            ? running.join(scope, rules, Mono.defer(() -> next.handle(request)))
                            : route(request, next);
                });
    }

    private Mono<ServerResponse> route(ServerRequest request, HandlerFunction<ServerResponse> next) {
        ServerWebExchange outer = request.exchange();
        return run(
                        outer,
                        exchange -> next.handle(ServerRequest.create(
                                        exchange, request.messageReaders(), request.apiVersionStrategy()))
                                .flatMap(response -> response.writeTo(exchange, Codecs.rendering(exchange))))
                .flatMap(HeldResponse::toServerResponse)
                .switchIfEmpty(Mono.defer(() -> ServerResponse.status(HeldResponse.statusOf(outer.getResponse()))
                        .build((alreadyStreamed, context) -> Mono.empty())));
    }

    private Mono<HeldResponse> run(ServerWebExchange exchange, Function<ServerWebExchange, Mono<Void>> handler) {
        PathContainer path = exchange.getRequest().getPath().pathWithinApplication();
        String pattern = paths.stream()
                .filter(each -> each.matches(path))
                .findFirst()
                .map(PathPattern::getPatternString)
                .orElse(RequestName.ANY_PATH);
        return RecordedBody.read(exchange.getRequest(), maxRequestBytes)
                .flatMap(body -> new RequestRun(exchange, body, rules, pattern, handler).in(scope));
    }

    boolean takes(ServerHttpRequest request) {
        HttpMethod method = request.getMethod();
        PathContainer path = request.getPath().pathWithinApplication();
        return (methods.isEmpty()
                        || methods.contains(method)
                        || (method.equals(HttpMethod.HEAD) && methods.contains(HttpMethod.GET)))
                && (paths.isEmpty() || paths.stream().anyMatch(pattern -> pattern.matches(path)));
    }

    private TransactionPerRequest with(ResponseRules changed) {
        return new TransactionPerRequest(scope, paths, methods, maxRequestBytes, changed);
    }

    private static int bytes(DataSize limit, String option) {
        if (limit.toBytes() < 1 || limit.toBytes() > HIGHEST_LIMIT) {
            throw new IllegalArgumentException(
                    option + " must be from 1 byte to 1 GB, as the body is held in memory, but was " + limit + ".");
        }
        return (int) limit.toBytes();
    }

    private static void requireSome(int count, String option) {
        if (count == 0) {
            throw new IllegalArgumentException(option + " needs at least one value. To take all, leave it out.");
        }
    }
}
