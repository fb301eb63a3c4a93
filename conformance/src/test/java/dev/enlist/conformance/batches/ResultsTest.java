package dev.enlist.conformance.batches;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.sql.StatementResult;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Function;
import org.junit.jupiter.api.Test;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.scheduler.Schedulers;

class ResultsTest extends OnBothPaths {

    private static final int MANY = 5_000;

    /** A write, two large results and a write. */
    private Flux<StatementResult> results(int first, int last) {
        return db.sql("""
                insert into t values (:first);
                select generate_series(1, :many);
                select generate_series(1, :many);
                insert into t values (:last)""")
                .bind(Map.of("first", first, "last", last, "many", MANY))
                .results();
    }

    /** Runs the consumer by itself and in a transaction, and expects both batches to be applied. */
    private <T> void assertGives(Function<Flux<StatementResult>, Mono<T>> consumer, T expected) {
        assertThat(await(consumer.apply(results(1, 2)))).isEqualTo(expected);
        assertThat(await(REQUIRED.run(consumer.apply(results(3, 4))))).isEqualTo(expected);
        assertThat(ids()).containsExactly(1, 2, 3, 4);
    }

    private static Mono<Long> countRows(StatementResult result) {
        return result.rows(Integer.class).count();
    }

    @Test
    void eachStatementHasAResultAndAnEmptyOneKeepsItsPlace() {
        Flux<String> seen = db.sql(
                        "select 'a'; select 'b' where false; do $$ begin end $$; insert into t values (5) returning id")
                .results()
                .concatMap(result -> result.rows(String.class)
                        .collectList()
                        .zipWith(result.rowsUpdated(), (rows, count) -> result.index() + ":" + rows + count));

        assertThat(await(seen.collectList())).containsExactly("0:[a]1", "1:[]0", "2:[]0", "3:[5]1");
    }

    @Test
    void ignored() {
        assertGives(Flux::count, 4L);
    }

    @Test
    void skipped() {
        assertGives(all -> all.skip(2).concatMap(ResultsTest::countRows).collectList(), List.of(5_000L, 0L));
    }

    @Test
    void onlyCounted() {
        assertGives(all -> all.concatMap(StatementResult::rowsUpdated).collectList(), List.of(1L, 5_000L, 5_000L, 1L));
    }

    @Test
    void readInPart() {
        assertGives(
                all -> all.concatMap(result -> result.rows(Integer.class).take(2))
                        .collectList(),
                List.of(1, 2, 1, 2));
    }

    @Test
    void readOutOfOrder() {
        assertGives(
                all -> all.collectList()
                        .flatMap(list -> Flux.just(2, 0, 1)
                                .map(list::get)
                                .concatMap(ResultsTest::countRows)
                                .collectList()),
                List.of(5_000L, 0L, 5_000L));
    }

    @Test
    void readSlowlyOnAnotherThread() {
        assertGives(
                all -> all.publishOn(Schedulers.parallel(), 1)
                        .concatMap(result -> result.rows(Integer.class).publishOn(Schedulers.parallel(), 3))
                        .reduce(0L, Long::sum),
                MANY * (MANY + 1L));
    }

    @Test
    void readWithAStatementBetweenRows() {
        assertGives(
                all -> all.concatMap(result -> result.rows(Integer.class))
                        .filter(n -> n % 1_000 == 1)
                        .concatMap(n -> db.sql("select 1").update())
                        .count(),
                10L);
    }

    @Test
    void theOneResultThatWasTakenCanBeReadToItsEnd() {
        Mono<Long> rows = db.sql("select generate_series(1, 20000); select 1")
                .results()
                .next()
                .flatMap(ResultsTest::countRows);

        assertThat(await(rows)).isEqualTo(20_000);
        assertThat(await(REQUIRED.run(rows))).isEqualTo(20_000);
    }

    @Test
    void abandonedInATransactionItRunsToItsEnd() {
        await(REQUIRED.run(
                results(1, 2).concatMap(result -> result.rows(Integer.class)).next()));
        await(REQUIRED.run(results(3, 4).next()));

        assertThat(ids()).containsExactly(1, 2, 3, 4);
    }

    @Test
    void abandonedByItselfItAppliesAllOrNothing() {
        for (int i = 0; i < 12; i++) {
            Flux<StatementResult> all = results(i + 1, -i - 1);
            await(
                    i % 2 == 0
                            ? all.take(i / 2 % 4 + 1).then()
                            : all.concatMap(result -> result.rows(Integer.class))
                                    .take(i * 800L)
                                    .then());
        }

        pg.assertClean(Duration.ofSeconds(20));
        assertThat(ids().stream().map(id -> -id).toList()).containsExactlyInAnyOrderElementsOf(ids());
    }

    @Test
    void anEndlessResultThatWasTakenAndNeverReadIsStopped() {
        await(db.sql("select generate_series(1, 1e12::int8); insert into t values (1)")
                .results()
                .next());

        pg.assertClean(Duration.ofSeconds(30));
        assertThat(ids()).isEmpty();
    }

    @Test
    void anErrorSurfacesHoweverTheResultsAreConsumed() {
        Flux<StatementResult> failing = results(1, 1);
        List<Publisher<?>> forms = List.of(
                failing,
                failing.skip(9),
                failing.concatMap(result -> result.rows(Integer.class).take(1)),
                failing.flatMap(StatementResult::rowsUpdated),
                REQUIRED.run(failing.then()),
                REQUIRED.run(failing.next()));

        assertThat(forms)
                .allSatisfy(form -> assertThat(sqlState(failureOf(form))).isEqualTo("23505"));
        assertThat(ids()).isEmpty();
    }

    @Test
    void aResultThatFailsHalfwayFailsItsOwnRows() {
        List<StatementResult> taken = new CopyOnWriteArrayList<>();

        failureOf(db.sql("select 1; select 1 / (9 - n) from generate_series(1, 20) n")
                .results()
                .doOnNext(taken::add));

        assertThat(await(countRows(taken.get(0)))).isEqualTo(1);
        assertThat(sqlState(failureOf(countRows(taken.get(1))))).isEqualTo("22012");
        assertThat(sqlState(failureOf(taken.get(1).rowsUpdated()))).isEqualTo("22012");
    }

    @Test
    void rowsLeftUnreadPastTheLimitAreAnErrorOnlyForWhoeverReadsThem() {
        List<StatementResult> all =
                await(REQUIRED.maxHeldItems(1_000).run(results(1, 2).collectList()));

        assertThat(failureOf(countRows(all.get(1)))).hasMessageContaining("maxHeldItems");
        assertThat(await(all.get(1).rowsUpdated())).isEqualTo(MANY);
        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void rowsCanBeReadOnce() {
        StatementResult result = await(db.sql("select 1").results().single());

        assertThat(await(countRows(result))).isEqualTo(1);
        assertThat(failureOf(countRows(result))).hasMessageContaining("twice");
    }
}
