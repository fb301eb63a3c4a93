package dev.enlist.outbox;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.sql.Database;
import dev.enlist.tx.Participant;
import dev.enlist.tx.Transaction;
import io.r2dbc.spi.IsolationLevel;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;

/** Workers that are slow, cut off or gone. */
class LeaseTest extends OutboxFixture {

    private final Sinks.Empty<Void> goOn = Sinks.empty();
    private final AtomicInteger begun = new AtomicInteger();

    private Mono<Void> pause() {
        return goOn.asMono().doOnSubscribe(it -> begun.incrementAndGet());
    }

    @ParameterizedTest
    @ValueSource(strings = {"READ COMMITTED", "REPEATABLE READ", "SERIALIZABLE"})
    void aLiveHandlerOutlastsItsLease(String level) {
        await(send("k", "a").then(send("b")));
        Worker slow = outbox.worker()
                .lease(SHORT_LEASE.multipliedBy(2))
                .scope(REQUIRED.isolation(IsolationLevel.valueOf(level)))
                .on(
                        "job",
                        String.class,
                        (what, it) -> effect(db, what + it.attempt()).then(pause()));
        start(slow);
        pg.await("both have begun", () -> begun.get() == 2);
        start(slow);

        pg.await(
                "the first leases are long over",
                () -> pg.queryLong("select count(*) from enlist_outbox where due_at < now() - interval '0.5 s'") == 2);
        await(send("k", "c"));
        goOn.tryEmitEmpty();
        awaitEmpty();

        assertThat(effects()).containsExactlyInAnyOrder("a1", "b1", "c1");
        assertThat(begun).hasValue(3);
    }

    @Test
    void aWorkerThatWakesAfterItsLeaseCannotCommit() {
        Database far = on(pg.relayedPool(4));
        await(send("a"));
        RunningWorker stale = start(Outbox.of(far)
                .worker()
                .lease(SHORT_LEASE)
                .on("job", String.class, (what, it) -> pause().then(effect(far, "stale"))));
        pg.await("the handler has begun", () -> begun.get() == 1);

        pg.relay().freezeAll();
        start(recorder());
        awaitEmpty();
        pg.relay().resume();
        goOn.tryEmitEmpty();
        await(stale.stop(PATIENCE));

        assertThat(pg.queryLong("select last_value from effect_n_seq"))
                .as("inserts tried")
                .isEqualTo(2);
        assertThat(effects()).containsExactly("a");
    }

    @Test
    void aFrozenHandlersLocksDoNotHoldUpTheNextAttempt() {
        pg.execute("create unique index on effect (what)");
        Database far = on(pg.relayedPool(4));
        await(send("a"));
        start(Outbox.of(far)
                .worker()
                .lease(SHORT_LEASE)
                .on("job", String.class, (what, it) -> effect(far, what).then(pause())));
        pg.await("the handler has written", () -> begun.get() == 1);

        pg.relay().freezeAll();
        start(recorder());
        awaitEmpty();

        assertThat(effects()).containsExactly("a");
        pg.relay().cut();
        pg.relay().resume();
    }

    @Test
    void aWorkerThatFreezesBeforeItsCommitLosesTheMessage() {
        Database far = on(pg.relayedPool(4));
        await(send("a"));
        start(Outbox.of(far)
                .worker()
                .lease(SHORT_LEASE)
                .on(
                        "job",
                        String.class,
                        (what, it) -> pause().then(effect(far, "stale"))
                                .then(Transaction.current())
                                .doOnNext(tx -> tx.enlist(new Stalling(far)))));
        goOn.tryEmitEmpty();
        pg.await("the message's row is locked", () -> begun.get() == 2);

        pg.relay().freezeAll();
        start(recorder());
        awaitEmpty();

        assertThat(effects()).containsExactly("a");
        pg.relay().cut();
        pg.relay().resume();
    }

    /** Sends the fence, and then keeps the COMMIT back. */
    private final class Stalling implements Participant {
        private final Database db;

        Stalling(Database db) {
            this.db = db;
        }

        @Override
        public Mono<Void> prepare() {
            return db.sql("select 1").update().then(pause()).then(Mono.never());
        }

        @Override
        public Mono<Void> commit() {
            return Mono.empty();
        }

        @Override
        public Mono<Void> rollback() {
            return Mono.empty();
        }
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aLostCommitHasItsEffectOnce(boolean serverGotIt) {
        Database far = on(pg.relayedPool(4));
        List<Integer> attempts = new CopyOnWriteArrayList<>();
        await(send("a"));

        RunningWorker worker = start(Outbox.of(far)
                .worker()
                .concurrency(1)
                .lease(AN_HOUR)
                .backoff(SHORT_LEASE.dividedBy(10), AN_HOUR)
                .on(
                        "job",
                        String.class,
                        (what, it) -> effect(far, what).doOnNext(count -> {
                            attempts.add(it.attempt());
                            if (it.attempt() == 1 && serverGotIt) {
                                pg.relay().cutAfter(portable ? "commit" : "_done");
                            } else if (it.attempt() == 1) {
                                pg.relay().cutBefore("_done");
                            }
                        })));
        awaitEmpty();
        await(worker.stop(PATIENCE));

        assertThat(effects()).containsExactly("a");
        assertThat(attempts).isEqualTo(serverGotIt ? List.of(1) : List.of(1, 2));
    }

    @Test
    void anAttemptThatWasCutOffCountsAndTheLastOneRunsAlone() {
        await(Flux.range(0, 6).concatMap(i -> send("m" + i)).then());
        pg.execute(
                "update enlist_outbox set claim = id, attempts = 2 where payload in ('m2', 'm3')",
                "update enlist_outbox set claim = id, attempts = 3 where payload = 'm4'");
        AtomicInteger running = new AtomicInteger();

        await(outbox.worker()
                .maxAttempts(3)
                .on("job", String.class, (what, it) -> {
                    int others = running.getAndIncrement();
                    return db.sql("select pg_sleep(0.02)")
                            .update()
                            .flatMap(slept -> effect(
                                    db, what + "#" + it.attempt() + (others + running.get() == 1 ? " alone" : "")))
                            .doOnNext(count -> running.decrementAndGet());
                })
                .drain());

        assertThat(effects()).hasSize(5).contains("m2#3 alone", "m3#3 alone");
        assertThat(await(outbox.dead().single()))
                .matches(it -> it.attempts() == 3 && it.lastError().contains("killing its process"));
    }
}
