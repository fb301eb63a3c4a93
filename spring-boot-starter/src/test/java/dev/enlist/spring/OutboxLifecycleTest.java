package dev.enlist.spring;

import static org.assertj.core.api.Assertions.assertThat;

import ch.qos.logback.classic.Level;
import dev.enlist.outbox.Delivery;
import dev.enlist.outbox.Once;
import dev.enlist.outbox.Outbox;
import dev.enlist.sql.Database;
import dev.enlist.test.PostgresServer;
import dev.enlist.test.TestDatabase;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.springframework.boot.LazyInitializationBeanFactoryPostProcessor;
import org.springframework.boot.autoconfigure.ImportAutoConfiguration;
import org.springframework.boot.autoconfigure.context.LifecycleAutoConfiguration;
import org.springframework.boot.r2dbc.autoconfigure.R2dbcInitializationAutoConfiguration;
import org.springframework.context.SmartLifecycle;
import org.springframework.r2dbc.core.DatabaseClient;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;

/** The tables and the worker, from the application's start to its end. */
class OutboxLifecycleTest extends WithOutbox {

    /** Inserts the id, and then waits for the gate. */
    @ImportAutoConfiguration(LifecycleAutoConfiguration.class)
    static class Gated {

        final Sinks.Empty<Void> gate = Sinks.empty();
        final List<Integer> attempts = new CopyOnWriteArrayList<>();
        private final DatabaseClient client;

        Gated(DatabaseClient client) {
            this.client = client;
        }

        @OutboxHandler("item")
        public Mono<Void> handle(int id, Delivery delivery) {
            return insert(client, id)
                    .doOnNext(done -> attempts.add(delivery.attempt()))
                    .then(gate.asMono());
        }
    }

    private Gated startWithARunningHandler() {
        startWithOutbox(Gated.class);
        Gated handler = bean(Gated.class);
        await(send("item", 1));
        db.await("the handler", () -> !handler.attempts.isEmpty());
        return handler;
    }

    private SmartLifecycle worker() {
        return application.getBean("enlistOutboxWorker", SmartLifecycle.class);
    }

    @Test
    void aHandlerThatEndsWithinTheGracePeriodCommits() {
        Gated handler = startWithARunningHandler();
        SmartLifecycle worker = worker();

        CompletableFuture<Void> closed = CompletableFuture.runAsync(application::close);
        db.await("the stop", () -> !worker.isRunning());
        assertThat(closed).isNotDone();
        handler.gate.tryEmitEmpty();

        assertThat(closed).succeedsWithin(PATIENCE);
        assertThat(ids()).containsExactly(1);
        assertThat(messages()).isZero();
    }

    @Test
    void theRestIsHandedBackWithinSpringsTimeoutAndKeepsItsAttempt() {
        set("spring.lifecycle.timeout-per-shutdown-phase=3s", "enlist.outbox.lease=1h");
        startWithARunningHandler();

        application.close();

        assertThat(ids()).isEmpty();
        assertThat(db.queryLong("select count(*) from enlist_outbox where attempts = 0 and due_at <= now()"))
                .isOne();
        db.assertClean();
    }

    @Test
    void theWorkerStartsAgainWithTheApplication() {
        set("enlist.outbox.shutdown-grace=0", "enlist.outbox.lease=1h", "enlist.outbox.max-attempts=1");
        Gated handler = startWithARunningHandler();

        application.stop();
        assertThat(worker().isRunning()).isFalse();
        handler.gate.tryEmitEmpty();
        application.start();
        awaitAllHandled();
        application.restart();
        await(send("item", 2));
        awaitAllHandled();

        assertThat(handler.attempts).containsExactly(1, 1, 1);
        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void theWorkerTakesItsConcurrencyAndLeaseFromTheProperties() {
        set("enlist.outbox.concurrency=9", "enlist.outbox.lease=7200", "enlist.outbox.shutdown-grace=0");
        poolOf(16);
        startWithOutbox(Gated.class);

        await(methods()
                .required(Flux.range(1, 9).concatMap(id -> send("item", id)).then()));

        db.await(
                "more handlers than by default",
                () -> bean(Gated.class).attempts.size() == 9);
        assertThat(db.queryLong("select count(*) from enlist_outbox where due_at > now() + interval '1 hour'"))
                .isEqualTo(9);
    }

    @Test
    void withoutAHandlerThereAreTablesButNoWorker() {
        set("enlist.outbox.table=jobs", "enlist.once.table=seen", "enlist.once.retention=48");
        startWithOutbox();

        await(send("item", 1));
        await(bean(Once.class).run("key", "", Integer.class, insert(1)));

        assertThat(worker().isRunning()).isFalse();
        assertThat(db.queryLong("select count(*) from jobs")).isOne();
        assertThat(db.queryLong("select round(extract(epoch from keep_until - now()) / 3600) from seen"))
                .isEqualTo(48);
    }

    @Test
    void anInstanceCanOnlySend() {
        set("enlist.outbox.worker.enabled=false");
        startWithOutbox(Gated.class);

        await(send("item", 1));

        assertThat(worker().isRunning()).isFalse();
        assertThat(db.queryLong("select attempts from enlist_outbox")).isZero();
    }

    @Test
    void theApplicationsOwnBeansReplaceOursAndGetTables() {
        startWithOutbox(
                context -> {
                    context.registerBean(
                            Outbox.class, () -> Outbox.of(bean(Database.class)).table("jobs"));
                    context.registerBean(
                            Once.class, () -> Once.of(bean(Database.class)).table("seen"));
                },
                Gated.class);
        bean(Gated.class).gate.tryEmitEmpty();

        await(send("item", 1));

        db.await("the handler", () -> ids().contains(1));
        assertThat(tables()).contains("jobs", "seen").noneMatch(name -> name.startsWith("enlist"));
    }

    @Test
    void withCreationOffTheWorkerUsesAMigrationsTables() {
        set("enlist.outbox.create-tables=false");
        startWithOutbox(Gated.class);
        bean(Gated.class).gate.tryEmitEmpty();
        assertThat(tables()).containsExactly("item");

        db.execute(bean(Outbox.class).schema());
        await(send("item", 1));

        db.await("the handler", () -> ids().contains(1));
    }

    @ImportAutoConfiguration(R2dbcInitializationAutoConfiguration.class)
    static class Scripts {}

    @Test
    void migrationsRunFirstEvenIfAllIsLazy(@TempDir Path folder) throws Exception {
        Path script = Files.writeString(
                folder.resolve("schema.sql"),
                "insert into item select count(*) from pg_tables where schemaname = current_schema()");
        set("spring.sql.init.mode=always", "spring.sql.init.schema-locations=" + script.toUri());

        startWithOutbox(
                context -> {
                    context.addBeanFactoryPostProcessor(new LazyInitializationBeanFactoryPostProcessor());
                    context.registerBean(Database.class, () -> Database.of(db.pool()));
                },
                Scripts.class);

        assertThat(ids()).containsExactly(1);
        assertThat(tables()).contains("enlist_outbox", "enlist_once");
    }

    @Test
    @Tag("slow")
    void anApplicationThatStartsWhileTheDatabaseIsDownCatchesUp() {
        try (PostgresServer server = PostgresServer.builder().start();
                TestDatabase own = server.newDatabase()) {
            own.execute("create table item (id int primary key)");
            set("spring.r2dbc.url=" + own.r2dbcUrl());
            server.stop();
            startWithOutbox(Gated.class);
            try (var closing = application) {
                bean(Gated.class).gate.tryEmitEmpty();
                db.await("a second try for each bean", () -> log.size() >= 4);
                assertThat(log).allMatch(event -> event.getFormattedMessage().contains("could not create its tables"));

                server.start();

                own.await(
                        "the tables",
                        () -> own.queryLong(
                                        "select num_nulls(to_regclass('enlist_outbox'), to_regclass('enlist_once'))")
                                == 0);
                await(send("item", 1));
                own.await("the handler", () -> own.queryLong("select count(*) from item") == 1);
                closing.stop();
                own.assertClean();
            }
        }
    }

    @Test
    void tablesOfALaterReleaseAreReportedAndLeftAlone() {
        await(fromOutside().initialize());
        await(fromOutside().message("item", 1).send());
        db.execute("update enlist_outbox_version set version = 2");

        startWithOutbox(Gated.class);

        assertThat(log.get(0).getLevel()).isEqualTo(Level.ERROR);
        assertThat(log.get(0).getFormattedMessage())
                .contains("\"enlistOutbox\"", "has version 2", "Upgrade Enlist")
                .doesNotContain("create-tables");
        assertThat(db.queryLong("select attempts from enlist_outbox")).isZero();
        assertThat(tables()).contains("enlist_once");
    }
}
