package dev.enlist.spring.web;

import dev.enlist.outbox.Once;
import java.util.Locale;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.springframework.beans.factory.BeanFactory;
import org.springframework.http.HttpMethod;
import org.springframework.http.server.reactive.ServerHttpRequest;
import org.springframework.web.server.ServerWebExchange;
import org.springframework.web.server.WebFilter;
import org.springframework.web.server.WebFilterChain;
import reactor.core.publisher.Mono;

/**
 * The filter for {@code enlist.web.idempotent-paths}. It gives a request a transaction unless it has one, and leaves the
 * key to a {@link KeyedAttempt}. These two classes alone need the outbox module.
 */
final class IdempotentRequests implements WebFilter {

    private static final Set<HttpMethod> SAFE = Set.of(HttpMethod.GET, HttpMethod.HEAD, HttpMethod.OPTIONS);

    /** These never name a tenant, and scopes set them. */
    private static final Set<String> TIMEOUTS =
            Set.of("lock_timeout", "statement_timeout", "transaction_timeout", "idle_in_transaction_session_timeout");

    private final TransactionPerRequest requests;
    private final WebFilter transaction;
    private final Once patient;
    private final Once brief;
    private final boolean keyRequired;
    private final Set<String> ignoredSettings;

    IdempotentRequests(TransactionPerRequest requests, BeanFactory beans, EnlistWebProperties.Idempotency options) {
        Once once = beans.getBeanProvider(Once.class).getIfUnique();
        if (once == null) {
            throw new IllegalStateException("enlist.web.idempotent-paths needs one Once bean to keep the keys, and"
                    + " there is none or several. Declare one, or mark one as @Primary.");
        }
        this.requests = requests;
        this.transaction = requests.webFilter();
        this.patient = once;
        this.brief = EnlistWebProperties.set("idempotency.max-wait", options.maxWait(), once::maxWait);
        this.keyRequired = options.keyRequired();
        this.ignoredSettings = Stream.concat(TIMEOUTS.stream(), options.ignoredSettings().stream())
                .map(name -> name.toLowerCase(Locale.ROOT))
                .collect(Collectors.toUnmodifiableSet());
        // The first digest reads the JVM's security configuration from a file, which an event loop must not wait for.
        var unused = new Digest().hex();
    }

    @Override
    public Mono<Void> filter(ServerWebExchange exchange, WebFilterChain chain) {
        ServerHttpRequest request = exchange.getRequest();
        if (SAFE.contains(request.getMethod()) || !requests.takes(request)) {
            return chain.filter(exchange);
        }
        WebFilterChain rest = keyRequired || request.getHeaders().containsHeader(IdempotencyKey.HEADER)
                ? next -> withKey(next, chain)
                : chain;
        // Joining would put our statuses and limits in place of those of the filter that has taken the request.
        return RequestAttempt.of(exchange) != null ? rest.filter(exchange) : transaction.filter(exchange, rest);
    }

    private Mono<Void> withKey(ServerWebExchange exchange, WebFilterChain chain) {
        RequestAttempt attempt = Objects.requireNonNull(RequestAttempt.of(exchange));
        // The transaction that holds the key may be this request's own, which is worth the scope's whole deadline.
        Once once = attempt.settlement.isInDoubt() ? patient : brief;
        KeyedAttempt keyed = new KeyedAttempt(attempt, once, ignoredSettings);
        attempt.keyed(keyed);
        return chain.filter(exchange).then(Mono.fromRunnable(keyed::requireStored));
    }
}
