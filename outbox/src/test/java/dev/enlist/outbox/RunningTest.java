package dev.enlist.outbox;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.sql.Database;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionListener;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import reactor.core.Disposable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;
import reactor.core.scheduler.Schedulers;

/** Starting, stopping, and living beside the application. */
class RunningTest extends OutboxFixture {

    private final Sinks.Empty<Void> goOn = Sinks.empty();
    private final AtomicInteger begun = new AtomicInteger();

    private Mono<Void> pause() {
        return goOn.asMono().doOnSubscribe(it -> begun.incrementAndGet());
    }

    private void sendMany(int count) {
        await(REQUIRED.run(Flux.range(0, count).concatMap(i -> send("m" + i)).then()));
    }

    @Test
    void aLocalMessageStartsWithoutAPoll() {
        await(send("opens the connections").then(recorder().drain()));
        AtomicInteger rounds = new AtomicInteger();
        Schedulers.Snapshot usual = Schedulers.setFactoryWithSnapshot(new NoPeriodicTasks());
        try {
            RunningWorker worker = recorder(db.listener(new TransactionListener() {
                        @Override
                        public void onStatement(Transaction tx, String sql, Duration duration, Throwable failure) {
                            rounds.addAndGet(sql.contains("picked") ? 1 : 0);
                        }
                    }))
                    .start();
            pg.await("the worker has looked", () -> rounds.get() == 1);

            await(REQUIRED.run(send("plain")));
            awaitEmpty();
            await(REQUIRED.run(send("k", "first").then(send("k", "second"))));
            awaitEmpty();
            await(worker.stop(AN_HOUR));
        } finally {
            Schedulers.resetFrom(usual);
        }

        assertThat(effects()).endsWith("plain", "first", "second");
    }

    @Test
    void theStatementsOfEveryMessageStayPrepared() {
        Database single = on(pg.pool(1));
        Mono<Long> work = REQUIRED.run(Outbox.of(single).message("job", "a").send())
                .then(recorder(single).drain());

        await(work.repeat(3).then());

        String prepared = await(single.sql("select string_agg(statement, ' ') from pg_prepared_statements")
                .mapTo(String.class)
                .one());
        assertThat(prepared).contains("Outbox.initialize()", "with changed", "with picked", "enlist_outbox_done");
    }

    @Test
    void stoppingLetsRunningHandlersFinishAndStartsNoOthers() {
        sendMany(5);
        RunningWorker worker = start(outbox.worker()
                .concurrency(2)
                .on("job", String.class, (what, it) -> effect(db, what).then(pause())));
        pg.await("two have begun", () -> begun.get() == 2);

        CompletableFuture<Void> stopped = worker.stop(PATIENCE).toFuture();
        assertThat(stopped).isNotDone();
        goOn.tryEmitEmpty();
        stopped.join();

        assertThat(effects()).hasSize(2);
        assertThat(pg.queryLong("select count(*) from enlist_outbox where attempts = 0 and claim is null"))
                .isEqualTo(3);
    }

    @Test
    void afterTheGracePeriodMessagesGoBackWithoutUsingAnAttempt() {
        sendMany(3);
        for (int maxAttempts : List.of(1, 5)) {
            begun.set(0);
            RunningWorker worker = start(outbox.worker()
                    .maxAttempts(maxAttempts)
                    .on("job", String.class, (what, it) -> effect(db, "cut off").then(pause())));
            pg.await("all have begun", () -> begun.get() == 3);
            await(worker.stop(Duration.ofMillis(50)));
        }

        await(outbox.worker()
                .on("job", String.class, (what, it) -> effect(db, what + "#" + it.attempt()))
                .drain());

        assertThat(effects()).containsExactlyInAnyOrder("m0#1", "m1#1", "m2#1");
    }

    @Test
    void aHandlerThatIsCutOffWhileItCommitsUsesNoAttemptEither() {
        sendMany(1);
        pg.execute("alter table effect add unique (what) deferrable initially deferred");
        pg.execute("begin", "insert into effect (what) values ('m0')");
        RunningWorker worker = start(outbox.worker()
                .on(
                        "job",
                        String.class,
                        (what, it) -> Transaction.current()
                                .doOnNext(tx -> tx.beforeCommit(Mono.fromRunnable(() -> tx.beforeCommit(effect(db, what)
                                        .then(db.sql("set constraints all immediate")
                                                .update())))))));
        pg.awaitLockWait();

        await(worker.stop(Duration.ZERO));
        pg.execute("rollback");

        assertThat(pg.queryLong("select count(*) from enlist_outbox where attempts = 0 and claim is null"))
                .isEqualTo(1);
    }

    @Test
    void cancellingADrainHandsItsMessagesBack() {
        sendMany(2);
        Disposable drain = outbox.worker()
                .on("job", String.class, (what, it) -> effect(db, what).then(pause()))
                .drain()
                .subscribe();
        pg.await("both have begun", () -> begun.get() == 2);

        drain.dispose();

        pg.await(
                "both are back",
                () -> pg.queryLong("select count(*) from enlist_outbox where attempts = 0 and due_at <= now()") == 2);
        assertThat(effects()).isEmpty();
    }

    @Test
    void aDrainHandlesWhatItsHandlersSend() {
        await(outbox.message("count", 20).send());

        long handled = await(outbox.worker()
                .on(
                        "count",
                        Integer.class,
                        (left, it) -> left == 0
                                ? Mono.empty()
                                : outbox.message("count", left - 1).send())
                .drain());

        assertThat(handled).isEqualTo(21);
    }

    @Test
    void workersShareABacklogAndHandleEachMessageOnce() {
        sendMany(1_500);

        List<Long> shares = await(
                Flux.range(0, 3).flatMap(i -> recorder(on(pg.pool(4))).drain()).collectList());

        assertThat(shares.stream().mapToLong(it -> it).sum()).isEqualTo(1_500);
        assertThat(effects()).hasSize(1_500).doesNotHaveDuplicates();
    }

    @Test
    void messagesThatWereClaimedAheadGoBackWhenHandlersTurnSlow() {
        sendMany(600);
        AtomicInteger calls = new AtomicInteger();
        start(outbox.worker()
                .concurrency(2)
                .on("job", String.class, (what, it) -> calls.incrementAndGet() > 200 ? pause() : effect(db, what)));
        pg.await("it is stuck", () -> begun.get() == 2);

        start(outbox.worker().on("job", String.class, (what, it) -> effect(db, "attempt " + it.attempt())));

        pg.await("only the stuck ones are left", () -> messages() == 2);
        assertThat(effects()).doesNotContain("attempt 2");
    }

    @Test
    void aFloodInOneTopicDoesNotStarveAnother() {
        sendMany(1_500);
        await(outbox.message("rare", "rare").send());

        await(recorder()
                .on("rare", String.class, (what, it) -> effect(db, what))
                .drain());

        assertThat(effects().indexOf("rare")).isBetween(0, 100);
    }

    @Test
    void workersNeverTakeTheWholePoolAndKeepTheirLeases() {
        Database small = on(pg.pool(4));
        sendMany(12);
        Worker greedy = Outbox.of(small)
                .worker()
                .concurrency(6)
                .lease(SHORT_LEASE.multipliedBy(2))
                .on(
                        "job",
                        String.class,
                        (what, it) -> effect(small, "attempt " + it.attempt()).then(pause()));
        start(greedy);
        start(greedy);
        pg.await(
                "the first leases are over",
                () -> pg.queryLong("select count(*) from enlist_outbox where claim <> 0 and due_at < now()") == 12);

        assertThat(await(effect(small, "request"))).isEqualTo(1);
        assertThat(begun).hasValue(2);
        goOn.tryEmitEmpty();
        awaitEmpty();
        assertThat(effects()).hasSize(13).containsOnly("attempt 1", "request");
    }

    @Test
    void handlersThatSendNoStatementHoldNoConnection() {
        sendMany(40);

        start(Outbox.of(on(pg.pool(2))).worker().concurrency(40).on("job", String.class, (what, it) -> pause()));

        pg.await("all run at once", () -> begun.get() == 40);
        goOn.tryEmitEmpty();
        awaitEmpty();
    }

    @Test
    void aWorkerOutlastsAnOutageAndMissingTables() {
        Database far = on(pg.relayedPool(4));
        pg.execute("alter table enlist_outbox rename to hidden");
        assertThat(failureOf(recorder(far).drain())).hasMessageContaining("enlist_outbox");
        start(recorder(far).lease(SHORT_LEASE).backoff(Duration.ZERO, Duration.ZERO));
        pg.execute("alter table hidden rename to enlist_outbox");
        await(send("before"));
        awaitEmpty();

        pg.relay().freezeAll();
        await(send("during"));
        pg.relay().cut();
        pg.relay().resume();
        awaitEmpty();

        assertThat(effects()).containsExactly("before", "during");
    }

    @Test
    void stoppingEndsEvenIfTheDatabaseIsSilent() {
        Database far = on(pg.relayedPool(4));
        await(send("a"));
        RunningWorker worker =
                start(Outbox.of(far).worker().lease(SHORT_LEASE).on("job", String.class, (what, it) -> pause()));
        pg.await("the handler has begun", () -> begun.get() == 1);

        pg.relay().freezeAll();
        await(worker.stop(Duration.ZERO));
        pg.relay().cut();
        pg.relay().resume();

        start(recorder());
        awaitEmpty();
        assertThat(effects()).containsExactly("a");
    }
}
