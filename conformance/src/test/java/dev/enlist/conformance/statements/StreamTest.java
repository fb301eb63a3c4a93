package dev.enlist.conformance.statements;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.conformance.Path;
import dev.enlist.sql.Database;
import dev.enlist.sql.MappingException;
import dev.enlist.sql.Query;
import dev.enlist.tx.CommitUnknownException;
import dev.enlist.tx.TransactionScope;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;
import reactor.core.scheduler.Schedulers;
import reactor.util.context.Context;

class StreamTest extends OnBothPaths {

    private Flux<Integer> series(int count) {
        return db.sql("select generate_series(1, :n)").bind("n", count).mapTo(Integer.class).stream();
    }

    private static List<Integer> upTo(int count) {
        return IntStream.rangeClosed(1, count).boxed().toList();
    }

    @Test
    void everyRowArrivesInOrderWhereverAPieceEnds() {
        for (int count : new int[] {0, 1, 15, 16, 17, 256, 511, 512, 513, 528, 8_704, 8_720, 20_000}) {
            Mono<List<Integer>> slowly =
                    series(count).publishOn(Schedulers.parallel(), 7).collectList();

            assertThat(await(slowly)).isEqualTo(upTo(count));
            assertThat(await(REQUIRED.run(slowly))).isEqualTo(upTo(count));
        }
    }

    @Test
    void aWritePerRowByConcatMapCompletes() {
        await(REQUIRED.run(series(5_000).concatMap(this::insert).then()));

        assertThat(ids()).isEqualTo(upTo(5_000));
    }

    @Test
    void aWritePerRowByFlatMapCompletes() {
        await(REQUIRED.run(series(5_000).flatMap(this::insert).then()));

        assertThat(ids()).isEqualTo(upTo(5_000));
    }

    @Test
    void aSavepointThatRollsBackBetweenRowsLeavesTheStreamWhole() {
        Flux<Long> work = series(1_200)
                .filter(id -> id % 100 == 0)
                .concatMap(id -> TransactionScope.nested().run(insert(id / 200)).onErrorComplete());

        await(REQUIRED.run(work.then()));

        assertThat(ids()).containsExactly(0, 1, 2, 3, 4, 5, 6);
    }

    @Test
    void twoStreamsOfOneTextCanBeZipped() {
        Mono<Long> equal = Flux.zip(series(10_000), series(10_000), Integer::equals)
                .filter(same -> same)
                .count();

        assertThat(await(REQUIRED.run(equal))).isEqualTo(10_000);
    }

    @Test
    void aStreamOutlivesItsStatementsPlaceInTheCache() {
        Flux<Long> work =
                series(2_000).concatMap(id -> id <= 300 ? db.sql("select " + id).update() : Mono.just(1L));

        assertThat(await(REQUIRED.run(work.count()))).isEqualTo(2_000);
    }

    @Test
    void cancellingInATransactionNeitherDoomsItNorKeepsTheTableBusy() {
        pg.execute("create table big as select generate_series(1, 20000) as id");
        Mono<Long> work = db.sql("select id from big").mapTo(Integer.class).stream()
                .take(3)
                .then(db.sql("drop table big").update())
                .then(insert(1));

        await(REQUIRED.run(work));

        assertThat(ids()).containsExactly(1);
    }

    @Test
    void cancellingOutsideATransactionStopsTheServer() {
        assertThat(await(series(Integer.MAX_VALUE).take(3).collectList())).containsExactly(1, 2, 3);

        pg.assertClean(Duration.ofSeconds(20));
    }

    @Test
    void aSubscriberThatAsksForNothingHoldsTheServerBack() {
        AtomicInteger mapped = new AtomicInteger();
        Flux<Integer> rows = db
                .sql("select repeat('x', 1000), generate_series(1, 100000)")
                .map(row -> mapped.incrementAndGet())
                .stream();
        Sinks.Empty<Void> go = Sinks.empty();
        CompletableFuture<Long> count =
                rows.concatMap(row -> go.asMono().thenReturn(row)).count().toFuture();

        pg.await(
                "a server that cannot write",
                () -> mapped.get() > 0
                        && pg.queryLong("select count(*) from pg_stat_activity where wait_event = 'ClientWrite'"
                                        + " and query like '%generate_series(1, 100000)'")
                                > 0);
        assertThat(mapped).hasValueLessThan(1_000);
        go.tryEmitEmpty().orThrow();
        assertThat(await(Mono.fromFuture(count))).isEqualTo(100_000);
    }

    @Test
    void fewWideRowsAreReadAhead() {
        AtomicInteger ahead = new AtomicInteger();
        AtomicInteger most = new AtomicInteger();
        Mono<Long> count = db
                .sql("select repeat('x', case when n > 20 then 250000 else 1 end) from generate_series(1, 100) n")
                .map(row -> most.accumulateAndGet(ahead.incrementAndGet(), Math::max))
                .stream()
                .doOnNext(row -> ahead.decrementAndGet())
                .concatMap(row -> Mono.delay(Duration.ofMillis(5)))
                .count();

        assertThat(await(count)).isEqualTo(100);
        assertThat(await(REQUIRED.run(count))).isEqualTo(100);
        assertThat(most).hasValueLessThanOrEqualTo(30);
    }

    @Test
    void anErrorHalfwayFollowsTheRowsBeforeIt() {
        Flux<Integer> rows =
                db.sql("select n + 0 / (3000 - n) from generate_series(1, 5000) n").mapTo(Integer.class).stream();
        List<Integer> alone = new CopyOnWriteArrayList<>();

        assertThat(sqlState(failureOf(rows.doOnNext(alone::add)))).isEqualTo("22012");
        assertThat(alone).isEqualTo(upTo(2_999));
        assertThat(sqlState(failureOf(
                        REQUIRED.run(insert(1).thenMany(rows).onErrorComplete().then()))))
                .isEqualTo("22012");
        assertThat(ids()).isEmpty();
    }

    @Test
    void aMapperThatThrowsEndsTheStreamAndLeavesTheConnectionUsable() {
        db = path.database(pg.pool(1));
        Flux<Byte> rows = db.sql("select generate_series(1, 5000)").mapTo(Byte.class).stream();

        assertThat(failureOf(rows)).isInstanceOf(MappingException.class);
        assertThat(failureOf(REQUIRED.run(rows))).isInstanceOf(MappingException.class);
        assertThat(await(series(3).collectList())).containsExactly(1, 2, 3);
    }

    @Test
    void aConnectionLostHalfwayIsAnErrorAndNotAShortResult() {
        db = path.database(pg.relayedPool(1));
        Sinks.Empty<Void> go = Sinks.empty();
        AtomicBoolean started = new AtomicBoolean();
        CompletableFuture<Long> count = series(Integer.MAX_VALUE)
                .doOnNext(row -> started.set(true))
                .concatMap(row -> go.asMono().thenReturn(row))
                .count()
                .toFuture();
        pg.await("the first row", started::get);

        pg.relay().cut();
        go.tryEmitEmpty().orThrow();

        assertThat(failureOf(Mono.fromFuture(count))).isInstanceOf(CommitUnknownException.class);
    }

    @Test
    void aStreamedWriteIsAppliedInFullEvenIfOnlyOneRowIsRead() {
        Flux<Integer> written =
                db.sql("insert into t select generate_series(1, 3000) returning id").mapTo(Integer.class).stream();

        assertThat(await(REQUIRED.run(written.next()))).isEqualTo(1);
        assertThat(ids()).hasSize(3_000);
    }

    @Test
    void onlyThePortablePathHasALimitOnRowsThatOtherStatementsOvertake() {
        Mono<Long> work = REQUIRED.maxHeldItems(1_000)
                .run(series(20_000)
                        .concatMap(id -> id == 1 ? insert(id) : Mono.just(0L))
                        .count());

        if (path == Path.PIPELINED) {
            assertThat(await(work)).isEqualTo(20_000);
        } else {
            assertThat(failureOf(work)).hasStackTraceContaining("maxHeldItems");
            assertThat(ids()).isEmpty();
        }
    }

    @Test
    void aThousandConcurrentInsertsCommitOrReportTheFirstError() {
        Mono<Void> clashing = Flux.range(1, 1_000)
                .flatMap(id -> insert(id == 600 ? 1 : id), 1_000)
                .then();

        assertThat(sqlState(failureOf(REQUIRED.run(clashing)))).isEqualTo("23505");
        assertThat(ids()).isEmpty();
        await(REQUIRED.run(Flux.range(1, 1_000).flatMap(this::insert, 1_000).then()));
        assertThat(ids()).hasSize(1_000);
    }

    @Test
    void aStreamThatIsCutShortWhileItWaitsForAConnectionCompletes() {
        Database single = path.database(pg.pool(1));
        Query query = single.sql("select 1");
        Mono<Void> cutShort = Flux.<Flux<?>>just(query.mapTo(Integer.class).stream(), query.results())
                .concatMap(stream -> stream.take(Duration.ofMillis(50))
                        .thenMany(Flux.just(true, false).switchMap(first -> first ? stream : Flux.empty())))
                .then()
                .contextWrite(context -> Context.empty());

        assertThat(await(REQUIRED.run(query.update().then(cutShort).thenReturn("completed"))))
                .isEqualTo("completed");
    }
}
