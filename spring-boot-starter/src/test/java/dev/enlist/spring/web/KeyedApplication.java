package dev.enlist.spring.web;

import dev.enlist.tx.ServerSettings;
import io.r2dbc.spi.IsolationLevel;
import java.security.Principal;
import java.util.List;
import org.springframework.beans.factory.support.BeanDefinitionRegistryPostProcessor;
import org.springframework.beans.factory.support.RootBeanDefinition;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Import;
import org.springframework.http.HttpHeaders;
import org.springframework.http.HttpStatusCode;
import org.springframework.http.ResponseEntity;
import org.springframework.web.bind.annotation.ExceptionHandler;
import org.springframework.web.bind.annotation.RequestMapping;
import org.springframework.web.bind.annotation.RestController;
import org.springframework.web.reactive.function.server.RequestPredicates;
import org.springframework.web.reactive.function.server.RouterFunction;
import org.springframework.web.reactive.function.server.RouterFunctions;
import org.springframework.web.reactive.function.server.ServerRequest;
import org.springframework.web.reactive.function.server.ServerResponse;
import org.springframework.web.server.ServerWebExchange;
import org.springframework.web.server.WebFilter;
import org.springframework.web.server.WebFilterChain;
import reactor.core.publisher.Mono;

/** The routes and filters that {@link Keyed} describes. */
@EnableAutoConfiguration
@Import(KeyedApplication.Routes.class)
class KeyedApplication {

    static volatile WebFilter late;

    @RestController
    static class Routes {

        @RequestMapping({"/controller/**", "/covered", "/streamed", "/lenient", "/strict", "/elsewhere"})
        Mono<ResponseEntity<Object>> run(ServerWebExchange exchange) {
            return Keyed.play(exchange);
        }

        @RequestMapping("/void")
        Mono<Void> direct(ServerWebExchange exchange) {
            return Keyed.play(exchange).then();
        }

        @ExceptionHandler(ScriptedApplication.Forgiven.class)
        String forgive() {
            return "forgiven";
        }
    }

    @Bean
    RouterFunction<ServerResponse> functions(TransactionPerRequest requests) {
        return route("/function")
                .and(route("/both").filter(requests.streaming().handlerFilter()))
                .and(route("/route-user").filter((request, next) -> {
                    ServerWebExchange copy = request.exchange().mutate().build();
                    ServerWebExchange known =
                            copy.mutate().principal(Mono.just(() -> "ann")).build();
                    return next.handle(ServerRequest.create(known, request.messageReaders()));
                }))
                .and(route("/route-tenant")
                        .filter((request, next) ->
                                next.handle(request).contextWrite(ServerSettings.of("app.tenant", "acme")::addTo)));
    }

    private static RouterFunction<ServerResponse> route(String path) {
        return RouterFunctions.route(
                RequestPredicates.path(path),
                request -> Keyed.play(request.exchange())
                        .flatMap(entity -> ServerResponse.status(entity.getStatusCode())
                                .headers(headers -> headers.putAll(entity.getHeaders()))
                                .bodyValue(entity.getBody())));
    }

    @Bean
    WebFilter lenient(TransactionPerRequest requests) {
        return requests.paths("/lenient")
                .rollbackOn(HttpStatusCode::is5xxServerError)
                .webFilter();
    }

    @Bean
    WebFilter strict(TransactionPerRequest requests) {
        return requests.paths("/strict")
                .scope(scope -> scope.isolation(IsolationLevel.SERIALIZABLE))
                .webFilter();
    }

    @Bean
    WebFilter early() {
        return (exchange, chain) -> {
            HttpHeaders headers = exchange.getRequest().getHeaders();
            exchange.getResponse().getHeaders().addAll("X-Echo", headers.getOrEmpty("X-Echo"));
            Mono<?> first = headers.containsHeader("X-Parse")
                    ? exchange.getFormData().then(exchange.getMultipartData())
                    : headers.containsHeader("X-Drain")
                            ? Bytes.of(exchange.getRequest().getBody()).then()
                            : Mono.empty();
            return first.then(Mono.defer(() -> identify("Early", exchange, chain)));
        };
    }

    /** Registers a filter after every auto-configuration, so that it runs inside ours. */
    @Bean
    static BeanDefinitionRegistryPostProcessor lateFilter() {
        WebFilter filter = (exchange, chain) -> {
            if (exchange.getRequest().getHeaders().containsHeader("Late-Setting")
                    && RequestAttempt.of(exchange) == null) {
                return Mono.error(new IllegalStateException("This filter was meant to run inside ours."));
            }
            return identify("Late", exchange, next -> late.filter(next, chain));
        };
        return beans -> beans.registerBeanDefinition("late", new RootBeanDefinition(WebFilter.class, () -> filter));
    }

    private static Mono<Void> identify(String prefix, ServerWebExchange exchange, WebFilterChain chain) {
        HttpHeaders headers = exchange.getRequest().getHeaders();
        String user = headers.getFirst(prefix + "-User");
        Mono<Void> rest = chain.filter(
                user == null
                        ? exchange
                        : exchange.mutate()
                                .principal(Mono.<Principal>just(() -> user))
                                .build());
        for (String setting : List.copyOf(headers.getOrEmpty(prefix + "-Setting"))) {
            String[] parts = setting.split("=", 2);
            rest = rest.contextWrite(ServerSettings.of(parts[0], parts[1])::addTo);
        }
        return rest;
    }
}
