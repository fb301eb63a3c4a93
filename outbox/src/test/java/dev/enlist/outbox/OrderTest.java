package dev.enlist.outbox;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.IsolationLevel;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;

/** Messages with a key. */
class OrderTest extends OutboxFixture {

    @Test
    void theOrderIsThatOfTheCommitsAndNotOfTheSends() {
        Sinks.Empty<Void> sent = Sinks.empty();
        Sinks.Empty<Void> goOn = Sinks.empty();
        CompletableFuture<Void> slow = REQUIRED.run(send("k", "sent first")
                        .then(db.sql("select 1").update())
                        .doOnNext(count -> sent.tryEmitEmpty())
                        .then(goOn.asMono()))
                .toFuture();
        await(sent.asMono().then(REQUIRED.run(send("k", "committed first"))));
        goOn.tryEmitEmpty();
        slow.join();

        await(recorder().drain());

        assertThat(effects()).containsExactly("committed first", "sent first");
    }

    @Test
    void aSenderWaitsForOneThatIsCommittingTheSameKey() {
        pg.execute(
                "create function pause() returns trigger language plpgsql"
                        + " as 'begin perform pg_advisory_xact_lock_shared(tg_relid::bigint); return null; end'",
                "create table slow (id int)",
                "create constraint trigger pause after insert on slow initially deferred"
                        + " for each row execute function pause()",
                "select pg_advisory_lock('slow'::regclass::bigint)");
        CompletableFuture<Void> first = REQUIRED.run(
                        db.sql("insert into slow values (1)").update().then(send("k", "first")))
                .toFuture();
        pg.awaitLockWait();

        CompletableFuture<Void> second = send("k", "second").toFuture();
        await(send("other key", "free"));
        pg.await(
                "the second waits too",
                () -> 2
                        == pg.queryLong("select count(*) from pg_stat_activity where wait_event = 'advisory'"
                                + " and application_name = '" + pg.schema() + "'"));
        await(recorder().drain());
        pg.execute("select pg_advisory_unlock_all()");
        first.join();
        second.join();
        await(recorder().drain());

        assertThat(effects()).containsExactly("free", "first", "second");
    }

    @Test
    void manySendersAndWorkersKeepEachKeyInOrderAndOneAtATime() {
        pg.execute("create table counter as select k::text, 0 as n from generate_series(0, 4) k");
        Set<String> busy = ConcurrentHashMap.newKeySet();
        AtomicInteger overlaps = new AtomicInteger();
        for (IsolationLevel level : List.of(IsolationLevel.READ_COMMITTED, IsolationLevel.SERIALIZABLE)) {
            start(outbox.worker()
                    .scope(REQUIRED.isolation(level))
                    .maxAttempts(1)
                    .on("job", String.class, (what, it) -> {
                        String key = what.substring(0, 1);
                        overlaps.addAndGet(busy.add(key) ? 0 : 1);
                        return effect(db, what).doOnNext(count -> busy.remove(key));
                    }));
        }

        // The row's lock gives each key's numbers out in the order of the commits.
        await(Flux.range(0, 300)
                .flatMap(
                        i -> REQUIRED.run(db.sql("update counter set n = n + 1 where k = :k returning k || ':' || n")
                                .bind("k", "" + i % 5)
                                .mapTo(String.class)
                                .one()
                                .flatMap(what -> send("" + i % 5, what))),
                        12)
                .then());
        awaitEmpty();

        assertThat(overlaps).hasValue(0);
        for (int key = 0; key < 5; key++) {
            assertThat(pg.queryList(
                            "select substr(what, 3)::int from effect where what like '" + key + "%' order by n",
                            Integer.class))
                    .isEqualTo(await(Flux.range(1, 60).collectList()));
        }
    }

    @Test
    void sendersOfTheSameKeysInAnyOrderNeitherDeadlockNorConflict() {
        Random random = new Random(28);
        TransactionScope strict = REQUIRED.isolation(IsolationLevel.SERIALIZABLE);

        await(Flux.range(0, 60)
                .flatMap(i -> {
                    List<String> keys = new ArrayList<>(List.of("a", "b", "c", "d"));
                    Collections.shuffle(keys, random);
                    return strict.run(Flux.fromIterable(keys)
                            .concatMap(key -> Outbox.of(db)
                                    .message("job", key)
                                    .orderedBy(key)
                                    .send()));
                })
                .then());

        assertThat(messages()).isEqualTo(240);
    }

    @Test
    void aTransactionTakesABoundedNumberOfLocksHoweverManyKeysItHas() {
        pg.execute(
                "create function note() returns trigger language plpgsql as $$ begin"
                        + " insert into effect (what) select count(*) from pg_locks"
                        + " where locktype = 'advisory' and pid = pg_backend_pid(); return null; end $$",
                "create constraint trigger note after insert on enlist_outbox initially deferred"
                        + " for each row when (new.key = 'key 0') execute function note()");

        await(REQUIRED.run(
                Flux.range(0, 3_000).concatMap(i -> send("key " + i, "")).then()));

        assertThat(messages()).isEqualTo(3_000);
        assertThat(Integer.parseInt(effects().get(0))).isBetween(100, 1_024);
    }

    @Test
    void aDeadMessageHoldsUpItsKeyUntilItIsSentAgainOrDiscarded() {
        await(send("a", "bad a").then(send("a", "a2")).then(send("b", "bad b")).then(send("b", "b2")));
        await(send("c", "c1"));
        await(outbox.worker()
                .maxAttempts(1)
                .on(
                        "job",
                        String.class,
                        (what, it) -> what.startsWith("bad") ? Mono.error(new Exception()) : effect(db, what))
                .drain());
        await(send("a", "a3").then(recorder().drain()));
        assertThat(effects()).containsExactly("c1");

        await(outbox.redrive(1).then(recorder().drain()));
        await(outbox.discard(3).then(recorder().drain()));

        assertThat(effects()).containsExactly("c1", "bad a", "a2", "a3", "b2");
    }

    @Test
    void aDelayedMessageOrAnUnknownTopicHoldsUpItsKey() {
        await(outbox.message("job", "delayed")
                .orderedBy("a")
                .after(Duration.ofHours(1))
                .send());
        await(outbox.message("new", "unknown").orderedBy("b").send());
        await(send("a", "a2").then(send("b", "b2")));

        assertThat(await(recorder().drain())).isZero();
        await(recorder().on("new", String.class, (what, it) -> effect(db, what)).drain());

        assertThat(effects()).containsExactly("unknown", "b2");
    }

    @Test
    void aKeyBehindManyBlockedMessagesIsFound() {
        await(outbox.message("new", "").orderedBy("stuck").send());
        await(REQUIRED.run(
                Flux.range(0, 1_200).concatMap(i -> send("stuck", "")).then(send("free", "free"))));

        await(recorder().drain());

        assertThat(effects()).containsExactly("free");
    }
}
