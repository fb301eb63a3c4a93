package dev.enlist.spring;

import ch.qos.logback.classic.Logger;
import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.core.AppenderBase;
import dev.enlist.outbox.Outbox;
import dev.enlist.sql.Database;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Consumer;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.slf4j.LoggerFactory;
import org.springframework.boot.autoconfigure.ImportAutoConfiguration;
import org.springframework.boot.jackson.autoconfigure.JacksonAutoConfiguration;
import org.springframework.context.annotation.AnnotationConfigApplicationContext;
import reactor.core.publisher.Mono;

/** A test of an application that has the outbox. */
abstract class WithOutbox extends InApplication {

    @ImportAutoConfiguration({EnlistOutboxAutoConfiguration.class, JacksonAutoConfiguration.class})
    static class TheOutbox {}

    private final Logger logger = (Logger) LoggerFactory.getLogger("dev.enlist.outbox");
    final List<ILoggingEvent> log = new CopyOnWriteArrayList<>();
    private final AppenderBase<ILoggingEvent> appender = new AppenderBase<>() {
        @Override
        protected void append(ILoggingEvent event) {
            log.add(event);
        }
    };

    @BeforeEach
    final void listen() {
        appender.start();
        logger.addAppender(appender);
    }

    @AfterEach
    final void stopListening() {
        logger.detachAppender(appender);
    }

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
        return Outbox.of(Database.of(db.pool()));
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
