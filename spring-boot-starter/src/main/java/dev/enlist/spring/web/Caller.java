package dev.enlist.spring.web;

import dev.enlist.tx.ServerSettings;
import java.security.Principal;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;
import org.springframework.http.HttpHeaders;
import org.springframework.web.server.ServerWebExchange;
import org.springframework.web.server.WebSession;
import reactor.core.publisher.Mono;

/**
 * Whose request it is. Each caller has idempotency keys of its own. Stored keys depend on these hashes, so a change to
 * them would make repeats run again.
 *
 * @param settings the server settings that may name a tenant, by their names in lower case
 * @param credentials a hash of what a handler could identify a caller by, if there is no principal. It belongs in the
 *     fingerprint and not in the key, so that a repeat with a renewed token is refused instead of running again.
 */
record Caller(@Nullable String principal, SortedMap<String, String> settings, String credentials) {

    static Mono<Caller> of(ServerWebExchange exchange, ServerSettings all, Set<String> ignored) {
        SortedMap<String, String> settings = new TreeMap<>();
        all.asMap().forEach((name, value) -> settings.put(name.toLowerCase(Locale.ROOT), value));
        settings.keySet().removeAll(ignored);
        return exchange.getPrincipal()
                .mapNotNull(Principal::getName)
                .filter(name -> !name.isEmpty())
                .map(name -> new Caller(name, settings, ""))
                .switchIfEmpty(Mono.defer(() -> credentials(exchange)).map(hash -> new Caller(null, settings, hash)));
    }

    private static Mono<String> credentials(ServerWebExchange exchange) {
        List<String> authorization = exchange.getRequest().getHeaders().getOrEmpty(HttpHeaders.AUTHORIZATION);
        Mono<WebSession> session = exchange.getRequest().getCookies().isEmpty() ? Mono.empty() : exchange.getSession();
        return session.filter(WebSession::isStarted)
                .map(WebSession::getId)
                .defaultIfEmpty("")
                .map(id -> {
                    Digest digest = new Digest().add(id);
                    authorization.forEach(digest::add);
                    return digest.hex();
                });
    }

    /** The key under which {@code Once} stores this caller's request. */
    String scoped(String key) {
        Digest digest = new Digest().add(key).add(principal);
        for (Map.Entry<String, String> setting : settings.entrySet()) {
            digest.add(setting.getKey()).add(setting.getValue());
        }
        return "http:" + digest.hex();
    }

    /** Whether work with this setting is still this caller's. The outbox leaves a tenant's role to reach its tables. */
    boolean covers(String name, String value) {
        return value.equals(settings.get(name)) || (name.equals("role") && value.equals("none"));
    }
}
