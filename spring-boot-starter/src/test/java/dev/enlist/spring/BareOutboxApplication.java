package dev.enlist.spring;

import dev.enlist.outbox.Outbox;
import dev.enlist.sql.Database;
import io.micrometer.observation.ObservationRegistry;
import java.time.Duration;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.context.annotation.Bean;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;

/** Has a handler insert row 5, with observations but no tracer. Its JVM has no optional library but the outbox. */
final class BareOutboxApplication {

    private final Sinks.Empty<Void> observed = Sinks.empty();

    public static void main(String[] arguments) {
        try (var application =
                SpringApplication.run(new Class<?>[] {BareOutboxApplication.class, Handler.class}, arguments)) {
            application.getBean(Outbox.class).message("item", 5).send().block();
            application.getBean(BareOutboxApplication.class).observed.asMono().block(Duration.ofSeconds(60));
        }
    }

    @Bean
    ObservationRegistry observations() {
        ObservationRegistry registry = ObservationRegistry.create();
        registry.observationConfig().observationHandler(context -> true).observationFilter(stopped -> {
            if (stopped.getName().equals("enlist.outbox.attempt")) {
                observed.tryEmitEmpty();
            }
            return stopped;
        });
        return registry;
    }

    /** Also an application by itself, which names none of the outbox's classes. */
    @EnableAutoConfiguration
    static class Handler {

        private final Database database;

        Handler(Database database) {
            this.database = database;
        }

        public static void main(String[] arguments) {
            SpringApplication.run(Handler.class, arguments).close();
        }

        @OutboxHandler("item")
        public Mono<Long> handle(int id) {
            return database.sql("insert into item values (:id)").bind("id", id).update();
        }
    }
}
