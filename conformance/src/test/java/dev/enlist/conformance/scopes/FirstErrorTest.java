package dev.enlist.conformance.scopes;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.conformance.Path;
import dev.enlist.tx.TransactionAbortedException;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.spi.R2dbcException;
import java.time.Duration;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** A statement that is refused because of a failure must not hide that failure from code that has yet to get it. */
class FirstErrorTest extends OnBothPaths {

    private static final String DIVISION_BY_ZERO = "22012";
    private static final String FAILS_MIDWAY = "select n + 0 / (n - 100) from generate_series(1, 200) n";

    enum Reader {
        STREAM,
        RESULTS,
        FIRST_RESULT,
        COPY,
        OTHER_CLIENT,
        OTHER_CLIENTS_LATER_RESULT
    }

    record Id(int id) {}

    private Flux<?> rows(Reader reader) {
        ConnectionPool pool = pg.pool(1);
        db = path.database(pool);
        return switch (reader) {
            case STREAM -> db.sql(FAILS_MIDWAY).mapTo(Integer.class).stream();
            case RESULTS ->
                db.sql("select 1; select 2; select 3; " + FAILS_MIDWAY).results();
            case FIRST_RESULT -> db.sql(FAILS_MIDWAY).results().next().flatMapMany(it -> it.rows(Integer.class));
            case COPY -> db.copyOut("copy (select repeat('x', 5000), * from (" + FAILS_MIDWAY + ") s) to stdout");
            case OTHER_CLIENT -> byClient(pool, FAILS_MIDWAY);
            case OTHER_CLIENTS_LATER_RESULT -> byClient(pool, "select generate_series(1, 200); " + FAILS_MIDWAY);
        };
    }

    private Flux<?> byClient(ConnectionPool pool, String sql) {
        return Flux.usingWhen(
                path.clients(pool).create(),
                it -> Flux.from(it.createStatement(sql).execute()).concatMap(result -> result.map(row -> row.get(0))),
                it -> it.close());
    }

    private static void assertIsTheServers(Throwable failure, String state) {
        assertThat(failure).isInstanceOf(R2dbcException.class);
        assertThat(sqlState(failure)).isEqualTo(state);
    }

    @ParameterizedTest
    @EnumSource
    void aFailureThatWaitsBehindRowsIsGivenToTheStatementForARow(Reader reader) {
        Flux<Long> work =
                rows(reader).index().concatMap(row -> insert(row.getT1().intValue()));

        assertIsTheServers(failureOf(REQUIRED.run(work)), DIVISION_BY_ZERO);
        assertThat(ids()).isEmpty();
    }

    @ParameterizedTest
    @EnumSource
    void onceItHasArrivedItCountsAsSwallowed(Reader reader) {
        Mono<Long> work = rows(reader).onErrorComplete().then(insert(1));

        assertThat(failureOf(REQUIRED.run(work)))
                .isInstanceOf(TransactionAbortedException.class)
                .hasCauseInstanceOf(R2dbcException.class);
    }

    @ParameterizedTest
    @EnumSource
    void onceAStatementHasBeenGivenItItCountsAsSwallowed(Reader reader) {
        Mono<Long> work = rows(reader)
                .index()
                .concatMap(row -> insert(row.getT1().intValue()))
                .onErrorComplete()
                .then(insert(-1));

        assertThat(failureOf(REQUIRED.run(work))).isInstanceOf(TransactionAbortedException.class);
    }

    @Test
    void anOverflowOfHeldRowsIsGivenToTheStatementForARow() {
        Flux<Long> work = db.portable().sql("select generate_series(1, 5000)").mapTo(Integer.class).stream()
                .concatMap(this::insert);

        assertThat(failureOf(REQUIRED.maxHeldItems(1_000).run(work))).hasMessageStartingWith("More than 1000 rows");
    }

    /** The failed write travels with the stream's next piece, which is the first to be refused. */
    @Test
    void aDeferredWritesFailureIsNotLostBehindAStreamsRows() {
        Flux<Void> work = db.sql("select generate_series(1, 1000)").mapTo(Integer.class).stream()
                .concatMap(n -> Mono.delay(Duration.ofMillis(n > 400 && n < 500 ? 1 : 0))
                        .then(db.sql("insert into t values (:id)")
                                .bind("id", n == 300 ? 1 : n)
                                .defer()));

        assertIsTheServers(failureOf(REQUIRED.run(work)), "23505");
    }

    @Test
    void theSequelOfAnEarlierStatementDoesNotOvertakeIt() {
        Mono<Void> both =
                Mono.when(insert(1).then(insert(2)), db.sql("select 1 / 0").update());

        assertIsTheServers(failureOf(REQUIRED.run(insert(0).then(both))), DIVISION_BY_ZERO);
    }

    /** The next piece is packed on another thread, and is submitted at about the time when this one fails. */
    @Test
    void aLoadsNextPieceDoesNotOvertakeIt() {
        int bad = 1_025;
        int runs = path == Path.PIPELINED ? 150 : 1;
        Mono<Long> load = db.sql("insert into t values (:id)")
                .updateEach(Flux.range(1, 10_000).map(n -> new Id(n == bad ? 1 : n)));

        for (int run = 0; run < runs; run++) {
            assertIsTheServers(failureOf(load), "23505");
        }
    }
}
