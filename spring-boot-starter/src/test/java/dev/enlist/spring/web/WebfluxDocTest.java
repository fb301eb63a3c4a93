package dev.enlist.spring.web;

import static org.assertj.core.api.Assertions.assertThat;
import static org.springframework.web.reactive.function.server.RequestPredicates.path;

import dev.enlist.sql.Database;
import dev.enlist.tx.Transaction;
import io.r2dbc.spi.IsolationLevel;
import java.time.Duration;
import org.junit.jupiter.api.Test;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.context.annotation.Bean;
import org.springframework.http.HttpMethod;
import org.springframework.http.HttpStatusCode;
import org.springframework.web.reactive.function.server.RouterFunction;
import org.springframework.web.reactive.function.server.RouterFunctions;
import org.springframework.web.reactive.function.server.ServerResponse;
import org.springframework.web.server.WebFilter;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

class WebfluxDocTest {

    @EnableAutoConfiguration
    static class Application {

        @Bean
        WebFilter transfers(TransactionPerRequest requests) {
            return requests.paths("/transfers/**")
                    .methods(HttpMethod.POST)
                    .scope(scope -> scope.isolation(IsolationLevel.SERIALIZABLE))
                    .rollbackOn(HttpStatusCode::is5xxServerError)
                    .webFilter();
        }

        @Bean
        RouterFunction<ServerResponse> items(Database db, TransactionPerRequest requests) {
            Mono<Long> insert = db.sql("insert into item (id) values (1)").update();
            return RouterFunctions.route()
                    .POST("/items", request -> ServerResponse.ok().body(insert, Long.class))
                    .filter(requests.handlerFilter())
                    .build();
        }

        @Bean
        RouterFunction<ServerResponse> export(Database db, TransactionPerRequest requests) {
            Flux<String> lines = db.sql("select id || chr(10) from item").mapTo(String.class).stream();
            return RouterFunctions.route()
                    .GET("/export", request -> ServerResponse.ok().body(lines, String.class))
                    .filter(requests.scope(scope -> scope.readOnly().timeout(Duration.ofMinutes(10)))
                            .streaming()
                            .handlerFilter())
                    .build();
        }

        @Bean
        RouterFunction<ServerResponse> probes(Database db) {
            Mono<String> isolation =
                    db.sql("show transaction_isolation").mapTo(String.class).one();
            Mono<String> inside = Transaction.current().hasElement().map(String::valueOf);
            return RouterFunctions.route()
                    .route(path("/transfers"), request -> ServerResponse.ok().body(isolation, String.class))
                    .route(path("/orders/1"), request -> ServerResponse.ok().body(inside, String.class))
                    .build();
        }
    }

    @Test
    void thePagesFiltersWork() {
        try (Site site =
                new Site(Application.class, "enlist.web.paths=/orders/**", "enlist.web.methods=POST,PUT,DELETE")) {
            assertThat(site.post("/orders/1").body()).isEqualTo("true");
            assertThat(site.get("/orders/1").body()).isEqualTo("false");
            assertThat(site.post("/transfers").body()).isEqualTo("serializable");
            assertThat(site.get("/transfers").body()).isEqualTo("read committed");
            assertThat(site.post("/items").body()).isEqualTo("1");
            assertThat(site.post("/items").statusCode()).isEqualTo(409);
            assertThat(site.get("/export").body()).isEqualTo("1\n");
            site.check();
        }
    }
}
