package dev.enlist.conformance.pipeline;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.enlist.sql.Batch;
import dev.enlist.sql.BatchResults;
import dev.enlist.sql.Database;
import dev.enlist.sql.Query;
import dev.enlist.sql.Rows;
import dev.enlist.test.PostgresExtension;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.EnlistingConnectionFactory;
import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.spi.R2dbcBadGrammarException;
import io.r2dbc.spi.R2dbcException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.springframework.r2dbc.core.DatabaseClient;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** The pipelined path's prepared statements. {@code pg.execute} stands for a migration run by another process. */
@ExtendWith(PostgresExtension.class)
class StatementCacheTest {

    private static final TransactionScope REQUIRED = TransactionScope.required();
    private static final Duration PATIENCE = Duration.ofSeconds(60);
    private static final String RETYPE = "alter table t alter v type text";

    private TestDatabase pg;
    private ConnectionPool pool;
    private Database db;
    private Mono<String> read;
    private Mono<Long> log;

    @BeforeEach
    void prepare(TestDatabase database) {
        pg = database;
        pg.execute("create table t (v int)", "insert into t values (1)", "create table log (id serial)");
        use(pg.relayedPool(1));
    }

    private void use(ConnectionPool connections) {
        pool = connections;
        db = Database.of(pool);
        read = db.sql("select v from t").mapTo(String.class).one();
        log = db.sql("insert into log default values").update();
        await(REQUIRED.rollbackOnly().run(log));
        await(REQUIRED.run(read));
    }

    private static <T> T await(Mono<T> work) {
        return work.block(PATIENCE);
    }

    private long logged() {
        return pg.queryLong("select count(*) from log");
    }

    private List<String> prepared() {
        return await(Pools.plain(pool, "select statement from pg_prepared_statements")
                .collectList());
    }

    @Test
    void anotherClientsBlockMayChangeTheColumnsOfItsWarmStatement() {
        DatabaseClient client = DatabaseClient.create(EnlistingConnectionFactory.of(pool));
        Mono<Integer> columns = client.sql("select * from t where v = :v")
                .bind("v", 1)
                .map((row, metadata) -> metadata.getColumnMetadatas().size())
                .one();
        assertThat(await(REQUIRED.run(columns))).isOne();

        Mono<Void> block =
                client.sql("do $$ begin alter table t add z int; end $$").then();

        assertThat(await(REQUIRED.run(block.then(columns)))).isEqualTo(2);
    }

    @Test
    void aStatementIsPreparedOnce() {
        await(read.repeat(4).then());

        assertThat(await(Pools.plain(
                                pool,
                                "select generic_plans + custom_plans from pg_prepared_statements where statement = 'select v from t'")
                        .single()))
                .isEqualTo("6");
    }

    @Test
    void theServerHoldsABoundedNumberEvenAfterFailedAndHugeFlights() {
        List<Query> distinct =
                IntStream.range(0, 1_000).mapToObj(i -> db.sql("select " + i)).toList();
        List<Query> failing = Stream.concat(Stream.of(db.sql("select 1 / 0")), distinct.stream())
                .toList();

        await(Flux.fromIterable(distinct).concatMap(Query::update).then());
        await(db.batch(failing).execute().onErrorComplete());
        assertThat(await(db.batch(distinct)
                        .results()
                        .concatMap(result -> result.rows(Integer.class))
                        .collectList()))
                .isEqualTo(IntStream.range(0, 1_000).boxed().toList());
        await(db.sql("show work_mem").update());

        assertThat(prepared()).hasSize(256);
    }

    @Test
    void theDriversCacheSizeApplies() {
        use(Pools.withOptions(pg, "preparedStatementCacheQueries=0"));
        assertThat(await(REQUIRED.run(read.then(read)))).isEqualTo("1");
        assertThat(prepared()).isEmpty();

        use(Pools.withOptions(pg, "preparedStatementCacheQueries=2"));
        assertThat(await(REQUIRED.run(Flux.merge(read, log, read, log).count())))
                .isEqualTo(4);
        await(db.sql("show work_mem").update());
        assertThat(prepared()).hasSize(2);
    }

    @Test
    void oneTextWithOtherTypesIsAnotherStatement() {
        Query typeOf = db.sql("select pg_typeof(:v)::text");

        assertThat(Stream.of(1, 1L, "a", 1)
                        .map(v -> await(typeOf.bind("v", v).mapTo(String.class).one())))
                .containsExactly("integer", "bigint", "character varying", "integer");
    }

    @Test
    void aChangeByAnotherProcessIsSurvivedOutsideATransaction() {
        pg.execute(RETYPE);

        assertThat(await(read)).isEqualTo("1");
    }

    @Test
    void aReplayedBatchIsAppliedAndAnsweredOnce() {
        Rows<Integer> first =
                db.sql("insert into log default values returning 7").mapTo(Integer.class);
        pg.execute(RETYPE);

        BatchResults results = await(db.batch(first, db.sql("select v from t")).execute());

        assertThat(results.get(first)).containsExactly(7);
        assertThat(logged()).isEqualTo(1);
    }

    @Test
    void aChangeByAnotherProcessIsSurvivedAtTheStartOfATransaction() {
        pg.execute(RETYPE);
        Flux<String> rows = db.sql("select v from t").mapTo(String.class).stream();

        assertThat(await(REQUIRED.run(
                        db.sql("insert into log default values").defer().then(rows.single()))))
                .isEqualTo("1");
        assertThat(logged()).isEqualTo(1);
    }

    @Test
    void aColumnAddedByAnotherProcessIsSurvivedInTheMiddleOfATransaction() {
        Mono<Integer> width = db.sql("select * from t")
                .map(row -> row.getMetadata().getColumnMetadatas().size())
                .one();
        await(width);
        pg.execute("alter table t add w int");

        assertThat(await(REQUIRED.run(log.then(width).delayUntil(columns -> read))))
                .isEqualTo(2);
    }

    @Test
    void aTypeChangedByAnotherProcessFailsOneTransactionInTheMiddle() {
        Mono<String> work = REQUIRED.run(log.then(read));
        pg.execute(RETYPE);

        assertThatThrownBy(() -> await(work)).satisfies(failure -> {
            assertThat(SqlFailure.of(failure).orElseThrow().sqlState()).isEqualTo("0A000");
            assertThat(failure).hasStackTraceContaining("run the work again");
        });
        assertThat(await(work)).isEqualTo("1");
        assertThat(logged()).isEqualTo(1);
    }

    @Test
    void aChangeOnAnotherConnectionOfThisProcessIsSurvivedInTheMiddleOfATransaction() {
        await(Database.of(pg.pool(1)).sql(RETYPE).update());

        assertThat(await(REQUIRED.run(log.then(read)))).isEqualTo("1");
    }

    @Test
    void aChangeThroughTheDriverOnTheSameConnectionIsSurvivedInTheMiddleOfATransaction() {
        await(Pools.plain(pool, RETYPE).then());

        assertThat(await(REQUIRED.run(log.then(read)))).isEqualTo("1");
    }

    @Test
    void aChangeInTheSameFlightIsSurvived() {
        Rows<String> rows = db.sql("select v from t").mapTo(String.class);
        Batch batch = db.batch(rows, db.sql("alter table t alter v type text using 'a'"), rows);

        assertThat(await(REQUIRED.run(log.then(batch.execute()))).get(rows)).containsExactly("1", "a");
    }

    @Test
    void aChangeThatIsRolledBackIsSurvived() {
        Mono<String> undone = TransactionScope.nested()
                .rollbackOnly()
                .run(db.sql("do $$ begin " + RETYPE + "; end $$").update().then(read));

        assertThat(await(REQUIRED.run(undone.then(read)))).isEqualTo("1");
    }

    @Test
    void anInferredParameterTypeFollowsItsColumn() {
        pg.execute("create type unit as enum ('DAYS')", "create table u (unit unit)");
        Query insert = db.sql("insert into u values (:unit)");
        await(insert.bind("unit", TimeUnit.DAYS).update());

        pg.execute("alter table u alter unit type text");
        assertThat(await(insert.bind("unit", TimeUnit.HOURS).update())).isEqualTo(1);
    }

    @Test
    void deallocateAllIsSurvivedWhereverItStands() {
        Query deallocate = db.sql("deallocate all");

        assertThat(await(deallocate.update().then(read))).isEqualTo("1");
        assertThat(await(REQUIRED.run(read.then(deallocate.defer()).then(read))))
                .isEqualTo("1");
        await(REQUIRED.run(
                log.then(db.sql("do $$ begin execute 'deallocate all'; end $$").defer())));
        assertThat(logged()).isEqualTo(1);
    }

    @Test
    void statementsDeallocatedUnseenAreSurvivedAtTheStartOfATransaction() {
        await(Pools.plain(pool, "do $$ begin execute 'deallocate all'; end $$").then());

        assertThat(await(REQUIRED.run(log.then(read)))).isEqualTo("1");
        assertThat(logged()).isEqualTo(1);
    }

    @Test
    void deallocatingThroughTheDriverCostsNoFailedFlight() {
        await(Pools.plain(pool, "deallocate all").then());
        pg.relay().resetRoundTrips();

        assertThat(await(read)).isEqualTo("1");
        assertThat(pg.relay().roundTrips()).isEqualTo(1);
    }

    @Test
    void aParseThatFailedOrWasSkippedIsNotRemembered() {
        Rows<Integer> missing = db.sql("select v from later").mapTo(Integer.class);
        Rows<Integer> skipped = db.sql("select 42").mapTo(Integer.class);
        assertThatThrownBy(() -> await(db.batch(missing, skipped).execute()))
                .isInstanceOf(R2dbcBadGrammarException.class);
        pg.execute("create table later as select 5 as v");

        assertThat(await(REQUIRED.run(log.then(missing.one()).zipWith(log.then(skipped.one()), Integer::sum))))
                .isEqualTo(47);
    }

    @Test
    void aStatementThatFailedBeforeItWasDescribedStillGivesRows() {
        Query divide = db.sql("select 6 / :n");
        assertThatThrownBy(() -> await(divide.bind("n", 0).update())).isInstanceOf(R2dbcException.class);

        assertThat(await(divide.bind("n", 2).mapTo(Integer.class).one())).isEqualTo(3);
    }

    private long lockAndCountHolds(Query then) {
        assertThatThrownBy(
                        () -> await(db.batch(db.sql("select take_lock()"), then).execute()))
                .isInstanceOf(R2dbcException.class);
        return holds();
    }

    private long holds() {
        return await(db.sql("select pg_advisory_unlock(pg_backend_pid())")
                .mapTo(Boolean.class)
                .one()
                .repeat(2)
                .filter(held -> held)
                .count());
    }

    @Test
    void aFailureThatIsNoStalenessRunsNothingTwice() {
        pg.execute(
                "create type unit as enum ('DAYS')",
                "create table u (unit unit)",
                "create function take_lock() returns void language sql as 'select pg_advisory_lock(pg_backend_pid())'");
        Query insert = db.sql("insert into u values (:unit)");
        await(insert.bind("unit", TimeUnit.DAYS).update());

        assertThat(lockAndCountHolds(insert.bind("unit", TimeUnit.HOURS))).isEqualTo(1);
        await(read);
        pg.execute("drop table t");
        assertThat(lockAndCountHolds(db.sql("select v from t"))).isEqualTo(1);
    }

    @Test
    void aSessionLockIsNotTakenAgainForAStaleStatement() {
        pg.execute(RETYPE);

        await(db.batch(db.sql("select pg_advisory_lock(pg_backend_pid())"), db.sql("select v from t"))
                .execute()
                .onErrorComplete());

        assertThat(holds()).isEqualTo(1);
    }

    /** As a pooler does that takes the statement to a session which has not seen it. */
    private void prepareAgainAfter(String sql, String change) {
        String name =
                await(Pools.plain(pool, "select name from pg_prepared_statements where statement like '%" + sql + "'")
                        .single());
        pg.execute(change);
        await(Pools.plain(
                        pool,
                        "do $$ begin execute 'deallocate \"" + name + "\"'; execute 'prepare \"" + name + "\" as " + sql
                                + "'; end $$")
                .then());
    }

    @Test
    void aStatementThatAPoolerPreparesAgainIsReadByItsNewColumns() {
        pg.execute("update t set v = 500");
        prepareAgainAfter("select v from t", "alter table t alter v type bigint");
        assertThat(await(read)).isEqualTo("500");

        prepareAgainAfter("select v from t", "alter table t alter v type float8");
        assertThatThrownBy(() -> await(read)).hasMessageContaining("run the work again");
        assertThat(await(read)).isEqualTo("500");
    }

    @Test
    void aColumnThatAppearsBehindAPoolerIsRead() {
        pg.execute("alter table t add w int default 2");
        Mono<Integer> width = db.sql("table t").mapTo(Map.class).one().map(Map::size);
        await(width.repeat(1).then());

        prepareAgainAfter("table t", "alter table t add x int");

        assertThat(await(width)).isEqualTo(3);
    }

    @Test
    void aStarThatAPoolerPreparesAgainIsReadInTheMiddleOfATransaction() {
        Mono<String> work =
                REQUIRED.run(log.then(db.sql("table t").mapTo(String.class).one()));
        await(work.repeat(1).then());

        prepareAgainAfter("table t", "alter table t alter v type float8 using 1.5");

        assertThat(await(work)).isEqualTo("1.5");
    }

    @Test
    void aSearchPathThatAnotherUserOfThePoolSetsPicksTheTypes() {
        try (TestDatabase other = pg.server().newDatabase()) {
            other.execute("create table t as select 'other' as v", "create table log (id serial)");

            await(Pools.plain(pool, "set search_path = " + other.schema()).then());
            assertThat(await(REQUIRED.run(log.then(read)))).isEqualTo("other");
            await(db.sql("set search_path = " + pg.schema()).update());
            assertThat(await(REQUIRED.run(log.then(read)))).isEqualTo("1");
        }
    }
}
