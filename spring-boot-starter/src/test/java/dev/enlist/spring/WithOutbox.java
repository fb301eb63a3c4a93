package dev.enlist.spring;

import dev.enlist.outbox.Outbox;
import dev.enlist.sql.Database;
import io.r2dbc.spi.ConnectionFactory;
import java.util.List;
import java.util.function.Consumer;
import org.junit.jupiter.api.AfterEach;
import org.springframework.boot.autoconfigure.ImportAutoConfiguration;
import org.springframework.boot.jackson.autoconfigure.JacksonAutoConfiguration;
import org.springframework.context.annotation.AnnotationConfigApplicationContext;
import reactor.core.publisher.Mono;

/** A test of an application that has the outbox. */
abstract class WithOutbox extends InApplication {

    @ImportAutoConfiguration({EnlistOutboxAutoConfiguration.class, JacksonAutoConfiguration.class})
    static class TheOutbox {}

    /** The leak check that follows needs a pool that nothing polls. */
    @AfterEach
    final void stopPolling() {
        if (application != null && application.isActive()) {
            application.stop();
        }
    }

    final void startWithOutbox(Class<?>... components) {
        startWithOutbox(context -> {}, components);
    }

    final void startWithOutbox(Consumer<AnnotationConfigApplicationContext> more, Class<?>... components) {
        start(more.andThen(context -> context.register(TheOutbox.class)), components);
    }

    final Mono<Void> send(String topic, Object payload) {
        return bean(Outbox.class).message(topic, payload).send();
    }

    /** The application's table, by way of another pool. */
    final Outbox fromOutside() {
        ConnectionFactory pool = db.pool();
        return Outbox.of(Database.of(pool));
    }

    final long messages() {
        return db.queryLong("select count(*) from enlist_outbox");
    }

    final void awaitAllHandled() {
        db.await("an empty outbox", () -> messages() == 0);
    }

    final List<String> tables() {
        return db.queryList(
                "select tablename::text from pg_tables where schemaname = current_schema() order by 1", String.class);
    }
}
