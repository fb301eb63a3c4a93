package dev.enlist.spring.web;

import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.springframework.http.HttpMethod;
import org.springframework.web.reactive.HandlerMapping;
import org.springframework.web.reactive.function.server.RouterFunctions;
import org.springframework.web.server.ServerWebExchange;

/** Names a request as in {@code POST /orders/{id}}. The name holds nothing that the client has chosen freely. */
final class RequestName {

    static final String ANY_PATH = "/**";

    private static final Set<HttpMethod> METHODS = Set.of(HttpMethod.values());

    private RequestName() {}

    static String of(ServerWebExchange exchange, String pattern) {
        HttpMethod method = exchange.getRequest().getMethod();
        return (METHODS.contains(method) ? method.name() : "OTHER") + " " + pattern;
    }

    /** The pattern of the route that has taken the request, or null if none has so far. */
    static @Nullable String routeOf(ServerWebExchange exchange) {
        Object route = exchange.getAttribute(HandlerMapping.BEST_MATCHING_PATTERN_ATTRIBUTE);
        route = route != null ? route : exchange.getAttribute(RouterFunctions.MATCHING_PATTERN_ATTRIBUTE);
        // The handler of static resources takes whatever no route does.
        return route == null || route.toString().equals(ANY_PATH) ? null : route.toString();
    }
}
