package dev.enlist.examples.orders;

import dev.enlist.tx.ServerSettings;
import java.util.Objects;
import org.springframework.http.HttpStatus;
import org.springframework.stereotype.Component;
import org.springframework.web.server.ResponseStatusException;
import org.springframework.web.server.ServerWebExchange;
import org.springframework.web.server.WebFilter;
import org.springframework.web.server.WebFilterChain;
import reactor.core.publisher.Mono;

/** Gives each request its tenant. It believes a header, where a real service would take the tenant from a login. */
@Component
final class Tenants implements WebFilter {

    private static final String SETTING = "app.tenant";

    /** The tenant of the subscriber's request. */
    static Mono<String> current() {
        return Mono.deferContextual(
                context -> Mono.justOrEmpty(ServerSettings.in(context).asMap().get(SETTING)));
    }

    @Override
    public Mono<Void> filter(ServerWebExchange exchange, WebFilterChain chain) {
        String tenant =
                Objects.requireNonNullElse(exchange.getRequest().getHeaders().getFirst("X-Tenant"), "shop");
        if (!Order.isCode(tenant)) {
            return Mono.error(new ResponseStatusException(
                    HttpStatus.BAD_REQUEST, "The tenant must be 1 to 40 letters, digits, hyphens or underscores."));
        }
        return chain.filter(exchange).contextWrite(ServerSettings.of(SETTING, tenant)::addTo);
    }
}
