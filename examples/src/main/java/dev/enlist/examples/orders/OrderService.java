package dev.enlist.examples.orders;

import dev.enlist.spring.web.TransactionPerRequest;
import dev.enlist.test.PostgresServer;
import dev.enlist.tx.TransactionScope;
import java.util.Map;
import java.util.Optional;
import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.boot.builder.SpringApplicationBuilder;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.context.annotation.Bean;
import org.springframework.http.HttpStatus;
import org.springframework.http.MediaType;
import org.springframework.web.reactive.function.server.RouterFunction;
import org.springframework.web.reactive.function.server.RouterFunctions;
import org.springframework.web.reactive.function.server.ServerRequest;
import org.springframework.web.reactive.function.server.ServerResponse;
import org.springframework.web.server.ResponseStatusException;

/** Takes orders over HTTP on loopback, and keeps them in a PostgreSQL that lasts as long as it runs. */
@SpringBootApplication(proxyBeanMethods = false)
public final class OrderService {

    OrderService() {}

    /** Serves until it is interrupted. */
    public static void main(String[] args) {
        ConfigurableApplicationContext service = start(
                PostgresServer.builder().start().newDatabase().asOrdinaryRole().r2dbcUrl(), args);
        System.out.println("Taking orders at http://127.0.0.1:"
                + service.getEnvironment().getProperty("local.server.port") + ". Stop with Ctrl-C.");
    }

    static ConfigurableApplicationContext start(String r2dbcUrl, String... args) {
        return new SpringApplicationBuilder(OrderService.class)
                .properties(Map.of("spring.config.location", "classpath:orders/", "spring.r2dbc.url", r2dbcUrl))
                .run(args);
    }

    /** A functional route that streams, where the controller's responses are held until the commit. */
    @Bean
    RouterFunction<ServerResponse> export(Orders orders, TransactionPerRequest requests) {
        return RouterFunctions.route()
                .GET(
                        "/export",
                        request -> ServerResponse.ok()
                                .contentType(MediaType.APPLICATION_NDJSON)
                                .body(
                                        orders.export(code(request, "reference"), code(request, "sku")),
                                        Orders.Line.class))
                .filter(requests.scope(TransactionScope::readOnly).streaming().handlerFilter())
                .build();
    }

    private static Optional<String> code(ServerRequest request, String name) {
        Optional<String> value = request.queryParam(name);
        if (value.isPresent() && !Order.isCode(value.get())) {
            throw new ResponseStatusException(
                    HttpStatus.BAD_REQUEST,
                    "The " + name + " must be 1 to 40 letters, digits, hyphens or underscores.");
        }
        return value;
    }
}
