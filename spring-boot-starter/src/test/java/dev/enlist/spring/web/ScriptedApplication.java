package dev.enlist.spring.web;

import static org.springframework.web.reactive.function.server.RequestPredicates.path;

import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.IsolationLevel;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Import;
import org.springframework.core.annotation.Order;
import org.springframework.core.io.FileSystemResource;
import org.springframework.core.io.Resource;
import org.springframework.http.HttpMethod;
import org.springframework.http.HttpStatusCode;
import org.springframework.http.ResponseEntity;
import org.springframework.http.codec.ServerSentEvent;
import org.springframework.http.server.reactive.ServerHttpResponseDecorator;
import org.springframework.util.MultiValueMap;
import org.springframework.web.bind.annotation.CrossOrigin;
import org.springframework.web.bind.annotation.ExceptionHandler;
import org.springframework.web.bind.annotation.RequestMapping;
import org.springframework.web.bind.annotation.RequestParam;
import org.springframework.web.bind.annotation.RestController;
import org.springframework.web.bind.annotation.RestControllerAdvice;
import org.springframework.web.reactive.function.server.RouterFunction;
import org.springframework.web.reactive.function.server.RouterFunctions;
import org.springframework.web.reactive.function.server.ServerRequest;
import org.springframework.web.reactive.function.server.ServerResponse;
import org.springframework.web.server.ServerWebExchange;
import org.springframework.web.server.WebExceptionHandler;
import org.springframework.web.server.WebFilter;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** The routes that {@link Scripted} describes, and a few with fixed behaviour. */
@EnableAutoConfiguration
@Import({ScriptedApplication.Routes.class, ScriptedApplication.Advice.class})
class ScriptedApplication {

    /** The controller's own handler answers this with 200. */
    static final class Forgiven extends RuntimeException {
        Forgiven(Throwable cause) {
            super(cause);
        }
    }

    /** The advice answers this with 202. */
    static final class Advised extends RuntimeException {}

    /** A WebExceptionHandler answers this with 418. */
    static final class Claimed extends RuntimeException {
        Claimed(Throwable cause) {
            super(cause);
        }
    }

    static volatile Path file;
    static volatile Object seenOutside;

    @RestController
    @CrossOrigin
    @RequestMapping({"/controller", "/controller-stream", "/bare-controller"})
    static class Routes {

        @RequestMapping("/run")
        Mono<ResponseEntity<Flux<String>>> run(ServerWebExchange exchange) {
            return Scripted.play(exchange);
        }

        /** WebFlux subscribes this while it invokes the method, so its error takes another way. */
        @RequestMapping("/void")
        Mono<Void> direct(ServerWebExchange exchange) {
            return Scripted.play(exchange).then();
        }

        @RequestMapping("/throw")
        String sudden() {
            throw new Forgiven(null);
        }

        @RequestMapping("/file")
        Mono<Resource> file(@RequestParam boolean spoil) {
            return (spoil ? Scripted.spoilCommit() : Scripted.insert(1)).thenReturn(new FileSystemResource(file));
        }

        @RequestMapping(path = "/events", produces = "text/event-stream")
        Flux<ServerSentEvent<String>> events(ServerWebExchange exchange) {
            return Scripted.play(exchange)
                    .flatMapMany(ResponseEntity::getBody)
                    .map(text -> ServerSentEvent.builder(text).build());
        }

        @ExceptionHandler(Forgiven.class)
        String forgive() {
            return "forgiven";
        }
    }

    @RestControllerAdvice
    static class Advice {

        @ExceptionHandler(Advised.class)
        ResponseEntity<String> advise() {
            return ResponseEntity.accepted().body("advised");
        }
    }

    @Bean
    RouterFunction<ServerResponse> functions(TransactionPerRequest requests) {
        TransactionPerRequest quick = requests.scope(scope -> scope.timeout(Duration.ofMillis(300)));
        return route("/function", requests)
                .and(route("/both", requests))
                .and(route("/function-stream", requests.streaming()))
                .and(route("/both-stream", requests.streaming()))
                .and(route("/function-lenient", requests.rollbackOn(HttpStatusCode::is5xxServerError)))
                .and(route("/function-get", requests.methods(HttpMethod.GET)))
                .and(route("/function-quick", quick))
                .and(route("/both-strict", requests.scope(scope -> scope.isolation(IsolationLevel.SERIALIZABLE))))
                .and(route("/both-apart", TransactionPerRequest.of(TransactionScope.requiresNew())))
                .and(route("/function-surrounded", requests)
                        .filter((request, next) -> TransactionScope.required().run(next.handle(request))))
                .and(route("/function-watched", requests)
                        .filter((request, next) -> next.handle(request)
                                .doOnNext(response -> seenOutside = List.of(
                                        response.statusCode().value(),
                                        request.attribute("mark").orElse("none")))))
                .and(route("/bare-function"));
    }

    private static RouterFunction<ServerResponse> route(String prefix, TransactionPerRequest requests) {
        return route(prefix).filter(requests.handlerFilter());
    }

    private static RouterFunction<ServerResponse> route(String prefix) {
        return RouterFunctions.route()
                .path(
                        prefix,
                        routes -> routes.route(path("/run"), ScriptedApplication::run)
                                .route(
                                        path("/echo/{word}"),
                                        request -> ServerResponse.ok().bodyValue(request.pathVariable("word")))
                                .route(
                                        path("/file"),
                                        request -> (request.queryParam("spoil")
                                                                .orElseThrow()
                                                                .equals("true")
                                                        ? Scripted.spoilCommit()
                                                        : Scripted.insert(1))
                                                .then(ServerResponse.ok().bodyValue(new FileSystemResource(file)))))
                .build();
    }

    private static Mono<ServerResponse> run(ServerRequest request) {
        return Scripted.play(request.exchange())
                .flatMap(entity -> ServerResponse.status(entity.getStatusCode())
                        .headers(headers -> headers.putAll(entity.getHeaders()))
                        .body(entity.getBody(), String.class));
    }

    /** Stands where a security filter would. */
    @Bean
    WebFilter earlier() {
        return (exchange, chain) -> {
            exchange.getResponse().getHeaders().set("X-Earlier", "yes");
            exchange.getAttributes().put("earlier", "yes");
            MultiValueMap<String, String> query = exchange.getRequest().getQueryParams();
            Mono<Void> rest =
                    query.containsKey("swallow") ? chain.filter(exchange).onErrorComplete() : chain.filter(exchange);
            if (query.containsKey("continue")) {
                return rest.onErrorContinue((error, item) -> {});
            }
            if (query.containsKey("decorate")) {
                return chain.filter(exchange.mutate()
                        .response(new ServerHttpResponseDecorator(exchange.getResponse()))
                        .build());
            }
            return query.containsKey("parse")
                    ? exchange.getFormData().then(exchange.getMultipartData()).then(rest)
                    : rest;
        };
    }

    @Bean
    @Order(-1)
    WebExceptionHandler claimant() {
        return (exchange, error) -> error instanceof Claimed
                ? Mono.fromRunnable(() -> exchange.getResponse().setRawStatusCode(418))
                : Mono.error(error);
    }
}
