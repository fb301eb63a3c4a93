package dev.enlist.conformance.foreign;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.Slow;
import dev.enlist.test.NettyLeakCheck;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionAbortedException;
import dev.enlist.tx.TransactionException;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.Result;
import io.r2dbc.spi.Statement;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.IntStream;
import org.jooq.DSLContext;
import org.jooq.impl.DSL;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.scheduler.Schedulers;

/** However a client reads its results, or fails to, the lane goes on and no failure is lost. */
class ClientResultsTest extends WithOtherClients {

    private static Flux<Result> execute(Connection connection, String sql) {
        return Flux.from(connection.createStatement(sql).execute());
    }

    private static Flux<Integer> numbers(Result result) {
        return Flux.from(result.map((row, columns) -> row.get(0, Integer.class)));
    }

    private static List<Integer> upTo(int last) {
        return IntStream.rangeClosed(1, last).boxed().toList();
    }

    @Test
    void monoFromCancelsAfterTheFirstResultAndStillReadsIt() {
        Flux<Integer> rows =
                enlisted(it -> Mono.from(execute(it, "select generate_series(1, 1000); insert into t values (1)"))
                        .flatMapMany(ClientResultsTest::numbers));

        assertThat(await(rows.collectList())).isEqualTo(upTo(1_000));
        assertThat(ids()).containsExactly(1);
    }

    @Test
    void theOnlyResultThatAClientTookReportsALaterStatementsFailure() {
        Flux<Long> count = Client.connected(
                factory,
                it -> Mono.from(execute(it, "insert into t values (1); insert into t values (1)"))
                        .flatMap(result -> Mono.from(result.getRowsUpdated())));
        AtomicLong seen = new AtomicLong();

        assertThat(sqlState(failureOf(REQUIRED.run(count.doOnNext(seen::set))))).isEqualTo("23505");
        assertThat(seen).hasValue(0);
    }

    @Test
    @SuppressWarnings("try")
    void unreadResultsNeitherBlockNorHideAFailure() {
        try (NettyLeakCheck leaks = NettyLeakCheck.start()) {
            await(enlisted(it -> execute(it, "select generate_series(1, 5000); insert into t values (1)")
                            .then(insert(2)))
                    .then());
            assertThat(ids()).containsExactly(1, 2);

            assertThat(sqlState(failureOf(enlisted(
                            it -> execute(it, "insert into t values (1)").then()))))
                    .isEqualTo("23505");
            Throwable unseen = failureOf(enlisted(
                    it -> Mono.from(execute(it, "insert into t values (1)")).then()));
            assertThat(sqlState(unseen)).isEqualTo("23505");
        }
    }

    @Test
    void aResultCanBeReadOnceAfterTheTransactionHasEnded() {
        Result kept = await(
                enlisted(it -> execute(it, "select generate_series(1, 1000)")).single());

        assertThat(await(numbers(kept).collectList())).isEqualTo(upTo(1_000));
        assertThat(failureOf(numbers(kept))).hasMessageContaining("only once");
    }

    @Test
    void unreadRowsAreHeldUpToTheLimitOverAllResults() {
        TransactionScope scope = REQUIRED.maxHeldItems(1_000);
        String half = "select generate_series(1, 500);";

        await(scope.run(
                Client.connected(factory, it -> execute(it, half + half)).then()));
        assertThat(failureOf(scope.run(Client.connected(factory, it -> execute(it, half + half + "select 1"))
                        .then())))
                .isInstanceOf(TransactionException.class)
                .hasMessageContaining("maxHeldItems");
    }

    @Test
    void aStreamThatOutgrowsTheLimitWhileOthersWaitFailsAndDooms() {
        Mono<Void> work = Client.R2DBC
                .query(factory, "select generate_series(1, 50000)")
                .concatMap(this::insert)
                .then();

        assertThat(failureOf(REQUIRED.maxHeldItems(1_000).run(work.onErrorComplete())))
                .hasStackTraceContaining("maxHeldItems");
        assertThat(ids()).isEmpty();
    }

    @Test
    void rowsDiscardedWithTheTransactionEndInAnError() {
        CompletableFuture<Void> firstRow = new CompletableFuture<>();
        CompletableFuture<Void> rolledBack = new CompletableFuture<>();
        CompletableFuture<Long> reading = new CompletableFuture<>();
        Mono<Long> slowReader = Client.R2DBC
                .query(factory, "select generate_series(1, 5000)")
                .doOnNext(row -> firstRow.complete(null))
                .concatMap(row -> Mono.fromFuture(rolledBack, true).thenReturn(row))
                .count();

        failureOf(REQUIRED.run(Transaction.current()
                .doOnNext(tx -> tx.attach(slowReader).subscribe(reading::complete, reading::completeExceptionally))
                .then(Mono.fromFuture(firstRow))
                .then(Mono.error(new IllegalStateException()))));
        rolledBack.complete(null);

        assertThat(failureOf(Mono.fromFuture(reading))).isNotNull();
    }

    @Test
    @Slow("it reads a million rows slowly")
    void aMillionRowsReachASlowConsumerWithFewHeld() {
        AtomicLong mapped = new AtomicLong();
        AtomicLong taken = new AtomicLong();
        AtomicLong mostAhead = new AtomicLong();
        Flux<Long> rows = Client.connected(
                factory,
                it -> execute(it, "select generate_series(1, 1000000)")
                        .flatMap(result -> result.map(row -> mapped.incrementAndGet())));

        await(REQUIRED.stream(rows)
                .publishOn(Schedulers.single(), 32)
                .doOnNext(row -> mostAhead.accumulateAndGet(mapped.get() - taken.incrementAndGet(), Math::max))
                .then());

        assertThat(taken).hasValue(1_000_000);
        assertThat(mostAhead.get()).isLessThan(1_000);
    }

    @Test
    void takingAFewRowsDiscardsTheRestAndCommits() {
        Mono<List<Integer>> few = Flux.fromArray(Client.values())
                .concatMap(client -> client.query(factory, "select generate_series(1, 20000)")
                        .take(2))
                .collectList();

        assertThat(await(REQUIRED.maxHeldItems(1_000).run(few.delayUntil(rows -> insert(1)))))
                .containsExactly(1, 2, 1, 2, 1, 2);
        assertThat(ids()).containsExactly(1);
    }

    @Test
    void aFailingMapperDoomsWhetherItSeesLiveRowsOrCopies() {
        IllegalStateException boom = new IllegalStateException("boom");
        for (boolean late : new boolean[] {false, true}) {
            Flux<Object> work = enlisted(it -> {
                Flux<Result> results = execute(it, "insert into t select generate_series(1, 500) returning id");
                return (late ? results.collectList().flatMapIterable(all -> all) : results)
                        .flatMap(result -> result.map(row -> {
                            throw boom;
                        }))
                        .onErrorComplete();
            });

            assertThat(failureOf(work))
                    .isInstanceOf(TransactionAbortedException.class)
                    .hasCause(boom);
            assertThat(ids()).isEmpty();
        }
    }

    @Test
    void segmentsComeInOrderAndMayBeReadLater() {
        pg.execute("create function loud(n int) returns int language plpgsql"
                + " as $$ begin raise notice 'at %', n; return n; end $$");
        Flux<String> segments = enlisted(it -> execute(it, "select loud(n) from generate_series(1, 2) n")
                .flatMap(result -> result.flatMap(
                        segment -> Mono.fromSupplier(() -> describe(segment)).subscribeOn(Schedulers.parallel()))));
        Flux<String> bare = Client.connected(
                pg.pool(),
                it -> execute(it, "select loud(n) from generate_series(1, 2) n")
                        .flatMap(result -> result.flatMap(segment -> Mono.just(describe(segment)))));

        assertThat(await(segments.collectList()))
                .containsSubsequence("row 1", "row 2", "count 2")
                .isEqualTo(await(bare.collectList()));
    }

    private static String describe(Result.Segment segment) {
        if (segment instanceof Result.RowSegment row) {
            return "row " + row.row().get(0);
        }
        return segment instanceof Result.UpdateCount count
                ? "count " + count.value()
                : ((Result.Message) segment).message();
    }

    @Test
    void aFilterDropsRowsButNoFailure() {
        Flux<Integer> even = enlisted(it -> execute(it, "select generate_series(1, 4)")
                .flatMap(result -> numbers(result.filter(segment ->
                        segment instanceof Result.RowSegment row && row.row().get(0, Integer.class) % 2 == 0))));
        assertThat(await(even.collectList())).containsExactly(2, 4);

        Flux<Long> filtered = enlisted(it -> execute(it, "select 1 / 0")
                .flatMap(result -> result.filter(segment -> false).getRowsUpdated()));
        assertThat(sqlState(failureOf(filtered))).isEqualTo("22012");
    }

    @Test
    void manyBindingsGiveGeneratedValuesInOrderOrTheirFailure() {
        Flux<Integer> keys = enlisted(it -> {
            Statement statement =
                    it.createStatement("insert into t values ($1)").bind("$1", 1);
            IntStream.rangeClosed(2, 600).forEach(id -> statement.add().bind(0, id));
            return Flux.from(statement.returnGeneratedValues("id").execute()).concatMap(ClientResultsTest::numbers);
        });

        assertThat(await(keys.collectList())).isEqualTo(upTo(600));
        pg.execute("delete from t where id <> 300");
        assertThat(sqlState(failureOf(keys))).isEqualTo("23505");
        assertThat(ids()).containsExactly(300);
    }

    @Test
    void fetchSizeAndNullsReachTheDriver() {
        Flux<Integer> rows =
                enlisted(it -> Flux.from(it.createStatement("select generate_series(1, coalesce($1, 1000))")
                                .bindNull(0, Integer.class)
                                .fetchSize(100)
                                .execute())
                        .flatMap(ClientResultsTest::numbers)
                        .delayUntil(id -> id % 250 == 0 ? insert(id) : Mono.empty()));

        assertThat(await(rows.collectList())).isEqualTo(upTo(1_000));
        assertThat(ids()).containsExactly(250, 500, 750, 1000);
    }

    @Test
    void aBindingThatTheDriverRefusesFailsTheStatement() {
        Flux<Result> work = enlisted(it -> Flux.<Result>from(
                        it.createStatement("select $1").bind("nameless", 1).execute())
                .onErrorComplete());

        assertThat(failureOf(work))
                .isInstanceOf(TransactionAbortedException.class)
                .cause()
                .hasMessageContaining("nameless");
    }

    @Test
    void jooqsBatchesGiveEachCountOneRequestAtATime() {
        Flux<Integer> counts = Flux.deferContextual(context -> {
            DSLContext jooq = DSL.using(factory.boundTo(context));
            return Flux.concat(
                    jooq.batch("insert into t values (1)", "insert into t values (2), (3)"),
                    jooq.batch(jooq.insertInto(DSL.table("t")).values(0))
                            .bind(4)
                            .bind(5)
                            .bind(6));
        });

        assertThat(await(REQUIRED.run(counts.limitRate(1).hide().collectList())))
                .containsExactly(1, 2, 1, 1, 1);
        assertThat(ids()).isEqualTo(upTo(6));
    }
}
