package dev.enlist.spring.web;

import static org.assertj.core.api.Assertions.assertThat;

import ch.qos.logback.classic.Level;
import ch.qos.logback.classic.Logger;
import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.classic.spi.ThrowableProxyUtil;
import ch.qos.logback.core.AppenderBase;
import dev.enlist.sql.Database;
import dev.enlist.tx.Transaction;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.observation.DefaultMeterObservationHandler;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import io.micrometer.observation.ObservationRegistry;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.slf4j.LoggerFactory;
import org.springframework.beans.factory.annotation.Autowired;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.context.annotation.Bean;
import org.springframework.r2dbc.core.DatabaseClient;
import org.springframework.web.bind.annotation.PathVariable;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.RestController;
import org.springframework.web.reactive.function.server.RouterFunction;
import org.springframework.web.reactive.function.server.RouterFunctions;
import org.springframework.web.reactive.function.server.ServerResponse;
import reactor.core.publisher.Mono;

/** What someone on call sees of a request: its transaction's name, and the log. */
class RequestLogTest {

    @EnableAutoConfiguration
    @RestController
    static class Shop {

        private final Database db;

        @Autowired
        private DatabaseClient client;

        Shop(Database db) {
            this.db = db;
        }

        @PostMapping("/items/{id}")
        Mono<String> add(@PathVariable String id) {
            return db.sql("insert into item (id, size) values (:id, 1)")
                    .bind("id", id)
                    .update()
                    .then(name());
        }

        @PostMapping("/items/{id}/typo")
        Mono<Long> typo(@PathVariable String id) {
            return db.sql("select amuont from item where id = :id")
                    .bind("id", id)
                    .update();
        }

        @PostMapping("/items/{table}/size")
        Mono<Long> size(@PathVariable String table) {
            return db.sql("select pg_table_size(:table::regclass)")
                    .bind("table", table)
                    .update();
        }

        @PostMapping("/items/{id}/share")
        Mono<Void> share(@PathVariable int id) {
            return client.sql("select :id / 0").bind("id", id).then();
        }

        @PostMapping("/items/{id}/raise")
        Mono<Long> raise(@PathVariable String id) {
            return db.sql("select refuse(:id)").bind("id", id).update();
        }

        @PostMapping("/items/slow")
        Mono<Long> slow() {
            return db.sql("select pg_sleep(1)").update();
        }

        @Bean
        RouterFunction<ServerResponse> functions(TransactionPerRequest requests) {
            return RouterFunctions.route()
                    .GET("/words/{word}", request -> name().flatMap(ServerResponse.ok()::bodyValue))
                    .filter(requests.handlerFilter())
                    .build()
                    .and(RouterFunctions.route()
                            .GET("/named", request -> name().flatMap(ServerResponse.ok()::bodyValue))
                            .filter(requests.scope(scope -> scope.named("mine")).handlerFilter())
                            .build());
        }

        private static Mono<String> name() {
            return Transaction.current().map(Transaction::name);
        }
    }

    static class Measured extends Shop {

        Measured(Database db) {
            super(db);
        }

        @Bean
        static MeterRegistry meters() {
            return new SimpleMeterRegistry();
        }

        @Bean
        static ObservationRegistry observations(MeterRegistry meters) {
            ObservationRegistry registry = ObservationRegistry.create();
            registry.observationConfig().observationHandler(new DefaultMeterObservationHandler(meters));
            return registry;
        }
    }

    private final Logger root = (Logger) LoggerFactory.getLogger(Logger.ROOT_LOGGER_NAME);
    private final Logger web = (Logger) LoggerFactory.getLogger("dev.enlist.spring.web");
    private final List<String> log = new CopyOnWriteArrayList<>();
    private final AppenderBase<ILoggingEvent> appender = new AppenderBase<>() {
        @Override
        protected void append(ILoggingEvent event) {
            log.add(event.getLevel() + " " + event.getFormattedMessage()
                    + ThrowableProxyUtil.asString(event.getThrowableProxy()));
        }
    };

    private Site site;

    private void start(Class<?> application, String... properties) {
        site = new Site(application, properties);
        site.get("/words/warm");
        web.setLevel(Level.INFO);
        appender.start();
        root.addAppender(appender);
    }

    @AfterEach
    void stop() {
        root.detachAppender(appender);
        web.setLevel(Level.OFF);
        try (Site closing = site) {
            closing.check();
        }
    }

    @Test
    void aTransactionIsNamedAfterItsRouteOrElseItsPathPattern() {
        start(Measured.class, "enlist.web.paths=/items/**");
        assertThat(site.post("/items/1").body()).isEqualTo("POST /items/{id}");
        assertThat(site.get("/words/a").body()).isEqualTo("GET /words/{word}");
        assertThat(site.get("/named").body()).isEqualTo("mine");
        assertThat(site.get("/items/no/such/route").statusCode()).isEqualTo(404);

        assertThat(site.context
                        .getBean(MeterRegistry.class)
                        .get("enlist.transaction")
                        .timers())
                .extracting(timer -> timer.getId().getTag("name"))
                .containsOnly("POST /items/{id}", "GET /words/{word}", "mine", "GET /items/**");
    }

    @Test
    void eachProblemIsLoggedOnceWithItsNoteAndWithoutValues() {
        start(Shop.class, "enlist.web.paths=/items/**");
        site.post("/items/424242");
        assertThat(List.of("/items/424242", "/items/s3cr3t", "/items/1/typo", "/items/s3cr3t/size"))
                .extracting(path -> site.post(path).statusCode())
                .containsExactly(409, 500, 500, 500);

        assertThat(log)
                .hasSize(4)
                .allSatisfy(line -> assertThat(line)
                        .contains("The statement was:", "(RequestLogTest.java:", "in the scope \"POST /items/{")
                        .doesNotContain("424242", "s3cr3t"));
        assertThat(log.get(0))
                .startsWith("WARN")
                .contains("409 Already exists for POST /items/{id}: UNIQUE_VIOLATION (23505, item_pkey)");
        assertThat(log.get(1)).startsWith("ERROR").contains("500 Database error for POST /items/{id}: OTHER (22P02)");
        assertThat(log.get(2)).startsWith("ERROR").contains("column \"amuont\" does not exist", "Hint: ");
    }

    @Test
    void aLineWithoutAStackStillSaysWhatFailed() {
        start(Shop.class, "enlist.web.paths=/items/**");
        site.db.execute("create function refuse(v text) returns int language plpgsql as"
                + " $$ begin raise '%', v using errcode = '22012'; end $$");
        List.of("/items/424242/share", "/items/s3cr3t", "/items/s3cr3t/raise").forEach(site::post);

        assertThat(log).hasSize(3).allSatisfy(line -> assertThat(line).doesNotContain("424242", "s3cr3t"));
        assertThat(log.get(0)).contains("OTHER (22012): division by zero", "The statement was \"select $1 / 0\"");
        assertThat(log.get(1)).contains("OTHER (22P02): a text is not a valid value of its type");
    }

    @Test
    void propertiesTurnTheSlowLogOnAndTheNotesOff() {
        start(Shop.class, "enlist.web.paths=/items/**", "enlist.log.slow=300ms", "enlist.notes=false");
        site.post("/items/slow");
        site.post("/items/1/typo");

        assertThat(log)
                .anyMatch(line ->
                        line.startsWith("WARN The transaction \"POST /items/slow\", attempt 1, committed after"))
                .anyMatch(line -> line.startsWith("WARN Slow statement: <hidden SQL> (first used at"))
                .noneMatch(line -> line.contains("pg_sleep") || line.contains("The statement was"));
    }
}
