package dev.enlist.conformance.pipeline;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.enlist.sql.BatchResults;
import dev.enlist.sql.Database;
import dev.enlist.sql.Query;
import dev.enlist.sql.Rows;
import dev.enlist.test.PostgresExtension;
import dev.enlist.test.Relay;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.EnlistingConnectionFactory;
import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.Row;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Collectors;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.r2dbc.core.DatabaseClient;
import reactor.core.Disposable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.scheduler.Schedulers;

/**
 * Statements with {@code *} after a transaction's first round trip. {@code pg.execute} stands for a migration run by
 * another process.
 */
@ExtendWith(PostgresExtension.class)
class StarInTransactionTest {

    private static final TransactionScope REQUIRED = TransactionScope.required();
    private static final Duration PATIENCE = Duration.ofSeconds(60);
    private static final String BY_ID = "select * from t where id = :id";
    private static final String ADD = "alter table t add w int default 2";

    private TestDatabase pg;
    private ConnectionPool pool;
    private Database db;
    private Query log;

    @BeforeEach
    void prepare(TestDatabase database) {
        pg = database;
        pg.execute(
                "create table t (id int, v int)",
                "insert into t values (1, 5)",
                "create table log (id serial, note text)");
        pool = pg.relayedPool(1);
        db = Database.of(pool);
        log = db.sql("insert into log default values");
    }

    private static <T> T await(Mono<T> work) {
        return work.block(PATIENCE);
    }

    private static String show(Row row) {
        return row.getMetadata().getColumnMetadatas().stream()
                .map(column -> column.getName() + "=" + row.get(column.getName()))
                .collect(Collectors.joining(" "));
    }

    private Rows<String> rows(String sql, Object id) {
        return db.sql(sql).bind("id", id).map(StarInTransactionTest::show);
    }

    private <T> Mono<T> late(Mono<T> work) {
        return REQUIRED.run(db.sql("select 1").update().then(work));
    }

    /** Runs the work until its statements are prepared, and leaves nothing of it behind. */
    private void warm(Mono<?> work) {
        await(REQUIRED.rollbackOnly().run(late(work)).repeat(2).then());
        pg.execute("alter sequence log_id_seq restart");
    }

    private List<Integer> logged() {
        return pg.queryList("select id from log order by id", Integer.class);
    }

    /** How often the server has run prepared statements that have a star. */
    private int preparedRuns() {
        return Integer.parseInt(await(Pools.plain(
                        pool,
                        "select coalesce(sum(generic_plans + custom_plans), 0)::text from pg_prepared_statements"
                                + " where statement ~ '(select|returning) [*]'")
                .single()));
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "select * from found(:id)",
                "select f.* from log right join found(:id) f on true",
                "select f.* from (select) a join (select) b on true, lateral found(:id) f",
                "select * from rows from (found(:id))",
                "select (p).* from holder where (p).id = :id"
            })
    void aStarOverARowTypeFollowsTheTypeThoughTheServerDoesNotNotice(String sql) {
        pg.execute(
                "create function found(n int) returns setof t language plpgsql"
                        + " as 'begin return query select * from t where id = n; end'",
                "create table holder as select t as p from t");
        Mono<String> read = rows(sql, 1).one();
        warm(read);
        await(read.repeat(2).then());

        pg.execute("alter table t add w int", "alter table t rename v to renamed");

        assertThat(await(late(read))).isEqualTo("id=1 renamed=5 w=null");
        assertThat(await(read)).isEqualTo("id=1 renamed=5 w=null");
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "select * from t join (select abs(1) as id) a using (id) join (select) b on abs(v) > 0 where id = abs(:id) order by id, abs(v)",
                BY_ID,
                BY_ID + " for update",
                "update t set v = 5 where id = :id returning *"
            })
    void itStaysPreparedAndCostsNoRoundTrip(String sql) {
        Mono<String> work = late(rows(sql, 1).one());
        await(work);
        pg.relay().resetRoundTrips();

        assertThat(await(work.repeat(3).collectList())).hasSize(4).containsOnly("id=1 v=5");

        assertThat(pg.relay().roundTrips()).isEqualTo(4 * 3);
        assertThat(preparedRuns()).isEqualTo(5);
    }

    @Test
    void soItDoesOnThePortablePathAndForOtherClients() {
        Mono<Integer> clients = DatabaseClient.create(EnlistingConnectionFactory.of(pool))
                .sql(BY_ID)
                .bind("id", 1)
                .map(row -> row.get("v", Integer.class))
                .one();
        db = db.portable();

        await(late(rows(BY_ID, 1).one().then(clients)).repeat(4).then());

        assertThat(preparedRuns()).isEqualTo(10);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            alter table t add w int default 2                 | id=1 v=5 w=2
            alter table t drop v                              | id=1
            alter table t rename v to u                       | id=1 u=5
            alter table t alter v type text using 'five'      | id=1 v=five
            alter table t alter v type float8                 | id=1 v=5.0
            drop table t; create table t as select 7 a, 1 id  | a=7 id=1
            """)
    void aChangeInTheMiddleIsSurvivedAndNothingRunsTwice(String change, String expected) {
        Rows<String> star = rows(BY_ID, 1);
        warm(star.one());

        CompletableFuture<Void> changed = new CompletableFuture<>();
        Mono<BatchResults> rest = db.batch(log, star, log, star).execute();
        CompletableFuture<BatchResults> results = REQUIRED.run(
                        log.update().then(Mono.fromFuture(changed)).then(rest))
                .toFuture();
        pg.await("the first statement", () -> pg.queryLong("select is_called::int from log_id_seq") == 1);
        pg.execute(change.split("; "));
        changed.complete(null);

        assertThat(await(Mono.fromFuture(results)).get(star)).containsExactly(expected, expected);
        assertThat(logged()).containsExactly(1, 2, 3);
        int before = preparedRuns();
        assertThat(await(late(star.one()).repeat(1).last())).isEqualTo(expected);
        assertThat(preparedRuns()).isGreaterThan(before);
    }

    @Test
    void aChangeCostsOneRoundTrip() {
        Mono<String> work = late(rows(BY_ID, 1).one());
        warm(work);
        pg.execute(ADD);
        pg.relay().resetRoundTrips();

        assertThat(await(work)).isEqualTo("id=1 v=5 w=2");
        assertThat(pg.relay().roundTrips()).isEqualTo(4);
    }

    @Test
    void aWriteThatTravelsWithTheCommitIsAppliedOnce() {
        Mono<Void> writes = log.defer()
                .then(db.sql("update t set v = v + 1 returning *").defer())
                .then(log.defer());
        warm(writes.then(log.update()));
        pg.execute(ADD);

        await(late(writes));

        assertThat(pg.queryLong("select v from t")).isEqualTo(6);
        assertThat(logged()).containsExactly(1, 2);
    }

    @Test
    void aWriteOrALockTakesNoSubtransaction() {
        Mono<String> both = rows(BY_ID + " for update", 1)
                .one()
                .then(db.sql("insert into t values (2, 2) returning *").update())
                .then(db.sql("select count(*)::text from t where pg_current_xact_id()::xid in (xmin, xmax)")
                        .mapTo(String.class)
                        .one());
        warm(both);

        assertThat(await(late(both))).isEqualTo("2");
    }

    @Test
    void theSettingsOfTheFlightStayInForce() {
        Rows<String> star =
                rows("select *, current_setting('app.a') a, current_setting('app.b') b from t where id = :id", 1);
        Mono<BatchResults> work = TransactionScope.nested()
                .setting("app.a", "x")
                .run(db.batch(db.sql("set local app.b = 'y'"), star).execute());
        warm(work);
        pg.execute(ADD);

        assertThat(await(late(work)).get(star)).containsExactly("id=1 v=5 w=2 a=x b=y");
    }

    @Test
    void aNestedScopeStillRollsBackAllItsWork() {
        Mono<String> work = TransactionScope.nested()
                .rollbackOnly()
                .run(log.defer().then(rows(BY_ID, 1).one()));
        warm(work);
        pg.execute(ADD);

        assertThat(await(late(work.delayUntil(row -> log.update())))).isEqualTo("id=1 v=5 w=2");
        assertThat(logged()).containsExactly(2);
    }

    @Test
    void aStreamIsOpenedAgainAndOneThatIsOpenGoesOn() {
        Flux<String> stars = rows("select t.*, n from t, generate_series(1, 100) n where id = :id", 1).stream();
        Mono<List<String>> work = db.sql("select generate_series(1, 1000)").mapTo(Integer.class).stream()
                .concatMap(n -> n == 10 ? stars : Mono.just("outer " + n))
                .collectList();
        warm(work);
        pg.execute(ADD);

        assertThat(await(late(work)))
                .hasSize(1_099)
                .doesNotHaveDuplicates()
                .contains("id=1 v=5 w=2 n=1", "id=1 v=5 w=2 n=100", "outer 1000");
    }

    @Test
    void aStreamThatWasSkippedBehindTheStaleStatementIsSentAgain() {
        Mono<Long> stream = db.sql("select generate_series(1, 100)").mapTo(Integer.class).stream()
                .count();
        Mono<Long> work = db.sql("update t set v = 6 returning *").defer().then(stream);
        warm(work);
        pg.execute(ADD);

        assertThat(await(late(work))).isEqualTo(100);
    }

    @Test
    void aParameterWhoseColumnHasAnotherTypeIsTypedAgain() {
        Mono<String> work = late(rows(BY_ID, "1").one());
        warm(work);
        pg.execute("alter table t alter id type text");

        assertThat(await(work)).isEqualTo("id=1 v=5");
    }

    @Test
    void anErrorOfItsOwnFailsOnlyItsScope() {
        warm(rows(BY_ID, "1").one());
        Mono<String> state = TransactionScope.nested()
                .run(log.defer().then(rows(BY_ID, "one").one()))
                .onErrorResume(failure ->
                        Mono.just(SqlFailure.of(failure).orElseThrow().sqlState()));

        assertThat(await(late(state.delayUntil(it -> log.update())))).isEqualTo("22P02");
        assertThat(logged()).containsExactly(2);
    }

    @Test
    void aDroppedTableFailsTheTransaction() {
        Mono<Void> work = log.defer().then(db.sql("delete from t returning *").defer());
        warm(work.then(log.update()));
        pg.execute("drop table t");

        assertThatThrownBy(() -> await(late(work)))
                .satisfies(failure -> assertThat(
                                SqlFailure.of(failure).orElseThrow().sqlState())
                        .isEqualTo("42P01"));
        assertThat(logged()).isEmpty();
    }

    @Test
    void aTransactionThatIsCancelledMeanwhileIsNotSentOn() {
        Mono<Long> work =
                db.batch(db.sql("delete from t returning *"), log).execute().thenReturn(1L);
        warm(work);
        pg.execute(ADD);

        Relay.Hold refusal = pg.relay().holdRepliesAfter("enlist_bind");
        Disposable running = late(work).subscribe();
        refusal.awaitHeld();
        running.dispose();
        refusal.release();

        assertThat(await(db.sql("select count(*) from t").mapTo(Long.class).one()))
                .isOne();
        assertThat(pg.queryLong("select is_called::int from log_id_seq")).isZero();
    }

    @Test
    void aChangeThatCommitsWhileTheStatementWaitsForItsLockIsSurvived() {
        Mono<String> work = late(rows(BY_ID, 1).one());
        warm(work);
        ConnectionPool others = pg.pool(1);

        String row = await(Flux.usingWhen(
                        others.create(),
                        other -> Pools.plain(other, "begin; " + ADD)
                                .then(Mono.fromSupplier(work::toFuture))
                                .delayUntil(waiting ->
                                        Mono.fromRunnable(pg::awaitLockWait).subscribeOn(Schedulers.boundedElastic()))
                                .delayUntil(waiting -> Pools.plain(other, "commit"))
                                .flatMap(Mono::fromFuture),
                        Connection::close)
                .single());

        assertThat(row).isEqualTo("id=1 v=5 w=2");
    }

    /** The server's own JSON of the row, from the same statement, says which columns and values are right. */
    @Test
    void noTransactionFailsOrReadsAWrongRowWhileMigrationsRun() {
        db = Database.of(pg.pool(4));
        log = db.sql("insert into log default values");
        Mono<String> read = db.sql(
                        "select t.*, translate(to_json(t)::text, ':,{}\"', '= ') as told from t where id = :id")
                .bind("id", "1")
                .map(StarInTransactionTest::show)
                .one()
                .doOnNext(row -> assertThat(row.split(" told=")[0]).isEqualTo(row.split(" told=")[1]));
        Mono<Void> write = db.sql("insert into t (id) values (2) returning *").defer();
        AtomicBoolean migrating = new AtomicBoolean(true);
        AtomicInteger commits = new AtomicInteger();
        CompletableFuture<Void> load = Flux.range(0, 4)
                .flatMap(caller -> REQUIRED.run(log.update().then(caller % 2 == 0 ? read.then() : write))
                        .doOnSuccess(nothing -> commits.incrementAndGet())
                        .then(late(read))
                        .repeat(migrating::get))
                .then()
                .toFuture();

        for (int round = 0; round < 15 && !load.isDone(); round++) {
            for (String change : List.of(
                    "add w int default 2",
                    "rename w to x",
                    "alter x type text",
                    "alter id type text",
                    "drop x",
                    "alter id type int using id::int")) {
                pg.execute("alter table t " + change);
                int seen = commits.get();
                pg.await("more commits", () -> commits.get() > seen + 4 || load.isDone());
            }
        }
        migrating.set(false);

        await(Mono.fromFuture(load));
        assertThat(logged()).hasSize(commits.get()).last().isEqualTo(commits.get());
    }
}
