package dev.enlist.outbox;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.enlist.sql.Database;
import dev.enlist.tx.TransactionScope;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

class SendingTest extends OutboxFixture {

    record Receipt(long order, List<String> lines) {}

    @Test
    void aMessageExistsOnlyIfItsTransactionAndSavepointCommit() {
        Mono<Void> boom = Mono.error(new IllegalStateException("boom"));
        TransactionScope nested = TransactionScope.nested();

        await(send("alone").then(send("k", "alone with key")));
        failureOf(
                REQUIRED.run(send("rolled back").then(send("k", "rolled back")).then(boom)));
        await(REQUIRED.rollbackOnly().run(send("asked").then(send("k", "asked"))));
        await(REQUIRED.run(send("k", "before")
                .then(nested.run(send("undone").then(send("k", "undone")).then(boom))
                        .onErrorComplete())
                .then(nested.run(send("released").then(send("k", "released with key"))))
                .then(send("k", "after"))));

        assertThat(await(recorder().drain())).isEqualTo(6);
        assertThat(effects())
                .containsExactlyInAnyOrder(
                        "alone", "alone with key", "before", "released", "released with key", "after")
                .containsSubsequence("alone with key", "before", "released with key", "after");
        assertThat(messages()).isZero();
    }

    @Test
    void sendingCostsWhatADeferredWriteDoesFromTheFirstTimeOn() {
        Database far = on(pg.relayedPool(1));
        Outbox outbox = Outbox.of(far);
        Mono<Long> work = far.sql("insert into effect values (default)").update();
        Mono<Void> both = outbox.message("job", new Receipt(1, List.of()))
                .send()
                .then(outbox.message("job", "x").orderedBy("k").after(AN_HOUR).send());
        await(REQUIRED.run(work));

        int without = roundTrips(REQUIRED.run(work));

        // The portable path sends each statement by itself: two inserts and the key's lock.
        assertThat(roundTrips(REQUIRED.run(work.then(both)))).isEqualTo(without + (portable ? 3 : 0));
        assertThat(roundTrips(REQUIRED.run(both.then(work)))).isEqualTo(without + (portable ? 3 : 0));
        assertThat(messages()).isEqualTo(4);
    }

    private int roundTrips(Mono<?> work) {
        pg.relay().resetRoundTrips();
        await(work);
        return pg.relay().roundTrips();
    }

    @Test
    void payloadsArriveAsTheyWereSent() {
        Receipt receipt = new Receipt(7, List.of("caf\u00e9 \"\ud83d\ude00\"", "a\0b"));
        List<String> texts = List.of("", "not {json", "NULL", "\\ ' \" \n", "\u00e9".repeat(4 << 20));
        Queue<Object> got = new ConcurrentLinkedQueue<>();
        await(outbox.message("receipt", receipt).send());
        await(outbox.message("number", 42L).send());
        await(Flux.fromIterable(texts).concatMap(this::send).then());

        await(outbox.worker()
                .on("receipt", Receipt.class, (it, delivery) -> Mono.just(got.add(it)))
                .on("number", long.class, (it, delivery) -> Mono.just(got.add(it)))
                .on("job", String.class, (it, delivery) -> Mono.just(got.add(it)))
                .drain());

        assertThat(got.size()).isEqualTo(texts.size() + 2);
        assertThat(got.containsAll(texts) && got.containsAll(List.of(receipt, 42L)))
                .isTrue();
    }

    @Test
    void whatCannotBeStoredIsRefusedAtSendAndTheTransactionGoesOn() {
        String longestKey = "\u00e9".repeat(500);

        Throwable payload = await(REQUIRED.run(send("\u00e9".repeat(4 << 20) + "x")
                .then(Mono.<Throwable>empty())
                .onErrorResume(failure -> send(longestKey, "fits").thenReturn(failure))));

        assertThat(payload)
                .isInstanceOf(IllegalArgumentException.class)
                .hasMessageContainingAll("payload takes 8388609 bytes", "limit is 8388608");
        assertThat(failureOf(send(longestKey + "x", "a"))).hasMessageContaining("key takes 1001 bytes");
        assertThat(failureOf(send("", "a"))).hasMessageContaining("key is empty");
        assertThat(failureOf(outbox.message("t".repeat(201), "a").send())).hasMessageContaining("topic takes 201");
        assertThat(failureOf(send("a\0b"))).hasMessageContaining("NUL");
        assertThat(failureOf(send("\ud83d", "a"))).hasMessageContaining("surrogate");
        assertThat(pg.queryList("select payload from enlist_outbox", String.class))
                .containsExactly("fits");
    }

    @Test
    void theUsersConvertersForTimesDoNotReachTheOutboxsOwnValues() {
        Database converting =
                db.writing(Duration.class, Duration::toMillis).writing(Instant.class, Instant::toEpochMilli);
        Once once = Once.of(converting);

        await(once.initialize()
                .then(once.run(
                        "k",
                        "",
                        Void.class,
                        Outbox.of(converting).message("job", "a").send()))
                .then(recorder(converting).drain()));

        assertThat(effects()).containsExactly("a");
    }

    @Test
    void anObjectNeedsACodec() {
        Outbox plain = Outbox.of(Database.of(pg.pool()));

        assertThat(failureOf(plain.message("job", new Receipt(1, List.of())).send()))
                .hasMessageContaining("Database.json(codec)");
        assertThatThrownBy(() -> plain.worker().on("job", Receipt.class, (it, delivery) -> Mono.empty()))
                .hasMessageContaining("Database.json(codec)");
    }

    @Test
    void aDelayedMessageWaitsByTheServersClock() {
        await(outbox.message("job", "later").after(AN_HOUR).send());
        await(outbox.message("job", "past").after(Duration.ofDays(-1)).send());
        await(outbox.message("job", "soon").after(Duration.ofMillis(300)).send());
        pg.execute("create table promised as select ready_at from enlist_outbox where payload = 'soon'");
        pg.execute("alter table effect add at timestamptz default clock_timestamp()");

        start(recorder());
        pg.await("two are handled", () -> messages() == 1);

        assertThat(effects()).containsExactlyInAnyOrder("past", "soon");
        assertThat(pg.queryLong("select count(*) from effect, promised where what = 'soon' and at >= ready_at"))
                .isEqualTo(1);
        assertThat(pg.queryLong("select count(*) from enlist_outbox"
                        + " where due_at between now() + '59 min' and now() + '60 min'"))
                .isEqualTo(1);
    }
}
