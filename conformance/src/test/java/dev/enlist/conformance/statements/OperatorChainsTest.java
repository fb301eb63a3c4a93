package dev.enlist.conformance.statements;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.sql.Query;
import dev.enlist.sql.Rows;
import dev.enlist.tx.TransactionAbortedException;
import dev.enlist.tx.TransactionScope;
import java.time.Duration;
import java.util.List;
import java.util.Random;
import java.util.function.BiFunction;
import java.util.function.Function;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.scheduler.Schedulers;

/** Operators that have a demand of their own, with statements inside, against the same chain in memory. */
class OperatorChainsTest extends OnBothPaths {

    private static final int CHAINS = Integer.getInteger("streams.chains", 40);
    private static final int[] ROWS = {1, 255, 257, 511, 512, 513, 1_000, 1_025, 8_703, 8_705};
    private static final int[] SIZES = {3, 32, 100, 128, 255, 256, 257, 384, 500, 511, 512, 513, 1_000};
    private static final TransactionScope BRIEF = REQUIRED.timeout(Duration.ofSeconds(20));

    /** Gives back the items that it is given, by way of the database or not. */
    private interface Echo extends Function<List<Integer>, Flux<Integer>> {}

    private record Stage(String name, BiFunction<Flux<Integer>, Echo, Flux<Integer>> operator) {
        @Override
        public String toString() {
            return name;
        }
    }

    private Rows<Integer> series(int count) {
        return db.sql("select generate_series(1, :n)").bind("n", count).mapTo(Integer.class);
    }

    @Test
    void aWriteForEachBufferOfAStreamCompletes() {
        await(BRIEF.run(series(1_000).stream()
                .buffer(500)
                .concatMap(rows -> insert(rows.get(0)))
                .then()));

        assertThat(ids()).containsExactly(1, 501);
    }

    @Test
    void resultsThatAreReadOnlyAfterAnEarlierStatementComplete() {
        Mono<Long> earlier = insert(1).cache();
        Flux<Integer> rows =
                db.sql("select generate_series(1, 50000)").results().concatMap(result -> result.rows(Integer.class));

        assertThat(await(BRIEF.run(
                        Mono.zip(earlier, rows.delayUntil(row -> earlier).count(), Long::sum))))
                .isEqualTo(50_001);
    }

    @Test
    void aNestedScopeCanReadAWindowOfItsParentsStream() {
        Flux<Long> windows = series(10_000).stream()
                .window(3_000)
                .concatMap(window -> TransactionScope.nested()
                        .run(window.filter(id -> id % 1_000 == 1)
                                .concatMap(id -> insert(id == 5_001 ? 1 : id))
                                .count())
                        .onErrorReturn(0L));

        assertThat(await(BRIEF.run(windows.collectList()))).containsExactly(3L, 0L, 3L, 1L);
        assertThat(ids()).containsExactly(1, 1_001, 2_001, 6_001, 7_001, 8_001, 9_001);
    }

    @Test
    void evenAfterItHasSwallowedAFailure() {
        Flux<Long> windows = series(4_000).stream()
                .window(2_000)
                .concatMap(window -> TransactionScope.nested()
                        .run(window.filter(id -> id % 1_000 == 1)
                                .concatMap(id -> insert(id == 1 ? -1 : id)
                                        .then(id == 1 ? insert(-1) : Mono.empty())
                                        .onErrorComplete())
                                .count())
                        .onErrorReturn(TransactionAbortedException.class, -1L));

        assertThat(await(BRIEF.run(windows.collectList()))).containsExactly(-1L, 0L);
        assertThat(ids()).containsExactly(2_001, 3_001);
    }

    @Test
    void aParentsStreamNeverReadsUnderANestedScopesSettings() {
        pg.execute("create view seen as select current_setting('app.who') as who from generate_series(1, 2000)");
        Mono<Long> pause = db.sql("select 1").update().delayElement(Duration.ofMillis(50));
        TransactionScope undone = TransactionScope.nested().rollbackOnly();

        for (Mono<Long> inner : List.of(
                undone.setting("app.who", "inner").run(pause),
                undone.run(db.sql("set local app.who = 'inner'").update().then(pause)))) {
            Flux<String> seen = db.sql("select who from seen").mapTo(String.class).stream()
                    .index()
                    .flatMap(row -> (row.getT1() % 500 == 0 ? inner : Mono.empty()).thenReturn(row.getT2()));

            assertThat(await(BRIEF.setting("app.who", "outer").run(seen.collectList())))
                    .containsOnly("outer");
        }
    }

    @Test
    void aNestedScopesRollbackTakesNoLocksFromItsParentsStream() {
        pg.execute("insert into t select generate_series(1, 2000)");
        Mono<Long> failing = TransactionScope.nested()
                .run(insert(0).delayElement(Duration.ofMillis(20)).then(insert(0)));
        Mono<Long> free = TransactionScope.requiresNew()
                .run(db.sql("select count(*) from (select from t for update skip locked) rows")
                        .mapTo(Long.class)
                        .one());

        assertThat(await(BRIEF.run(db.sql("select id from t for update").mapTo(Integer.class).stream()
                        .filter(id -> id % 500 == 1)
                        .flatMap(id -> failing.onErrorComplete())
                        .then(free))))
                .isZero();
    }

    @Test
    void randomChainsGiveWhatTheyGiveInMemory() {
        pg.execute("create table log (id int)");
        for (int seed = 0; seed < CHAINS; seed++) {
            Random random = new Random(seed);
            int rows = ROWS[random.nextInt(ROWS.length)];
            int form = random.nextInt(5);
            boolean byResults = random.nextInt(4) == 0;
            List<Stage> stages = Stream.generate(() -> stage(random, rows))
                    .limit(1 + random.nextInt(3))
                    .toList();
            Flux<Integer> source = byResults
                    ? db.batch(series(rows)).results().concatMap(result -> result.rows(Integer.class))
                    : series(rows).stream();
            String chain = "seed " + seed + ": " + rows + " rows, statement " + form + ", " + stages;

            assertThat(await(BRIEF.named(chain).run(through(stages, source, echo(form)))))
                    .as(chain)
                    .isEqualTo(await(through(stages, Flux.range(1, rows), Flux::fromIterable)));
        }
    }

    private static Mono<List<Integer>> through(List<Stage> stages, Flux<Integer> source, Echo echo) {
        Flux<Integer> items = source;
        for (Stage stage : stages) {
            items = stage.operator().apply(items, echo);
        }
        return items.collectList();
    }

    private Echo echo(int form) {
        return items -> {
            Query write =
                    db.sql("insert into log select unnest(:ids) returning id").bind("ids", items);
            Rows<Integer> written = write.mapTo(Integer.class);
            return switch (form) {
                case 0 -> written.list().flatMapIterable(all -> all);
                case 1 -> written.stream();
                case 2 -> write.results().concatMap(result -> result.rows(Integer.class));
                case 3 -> write.defer().thenMany(Flux.fromIterable(items));
                default -> TransactionScope.nested().run(written.stream());
            };
        };
    }

    private static Stage stage(Random random, int rows) {
        int size = Math.max(SIZES[random.nextInt(SIZES.length)], rows / 64);
        int width = 1 + random.nextInt(4);
        Function<Echo, Function<Integer, Flux<Integer>>> sometimes =
                echo -> id -> id % size == 0 ? echo.apply(List.of(id)) : Flux.just(id);
        List<Stage> all = List.of(
                new Stage(
                        "buffer, concatMap", (items, echo) -> items.buffer(size).concatMap(echo)),
                new Stage(
                        "buffer, prefetch", (items, echo) -> items.buffer(size).concatMap(echo, width)),
                new Stage("buffer, flatMap", (items, echo) -> items.buffer(size).flatMapSequential(echo, width, size)),
                new Stage(
                        "window",
                        (items, echo) -> items.window(size)
                                .concatMap(it -> it.collectList().flatMapMany(echo))),
                new Stage(
                        "bufferUntil",
                        (items, echo) -> items.bufferUntil(id -> id % size == 0).concatMap(echo)),
                new Stage("concatMap", (items, echo) -> items.concatMap(sometimes.apply(echo), size)),
                new Stage("flatMap", (items, echo) -> items.flatMapSequential(sometimes.apply(echo), size)),
                new Stage("limitRate", (items, echo) -> items.limitRate(size).concatMap(sometimes.apply(echo))),
                new Stage(
                        "publishOn",
                        (items, echo) ->
                                items.publishOn(Schedulers.parallel(), size).concatMap(sometimes.apply(echo))),
                new Stage(
                        "zip",
                        (items, echo) -> items.zipWith(
                                echo.apply(IntStream.range(0, rows).boxed().toList()), size, Integer::sum)));
        Stage chosen = all.get(random.nextInt(all.size()));
        return new Stage(chosen.name() + " (" + size + ", " + width + ")", chosen.operator());
    }
}
