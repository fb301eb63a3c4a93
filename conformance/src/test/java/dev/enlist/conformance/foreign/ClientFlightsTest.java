package dev.enlist.conformance.foreign;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.sql.Database;
import dev.enlist.test.PostgresExtension;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.EnlistingConnectionFactory;
import dev.enlist.tx.TransactionAbortedException;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.postgresql.api.PostgresqlConnection;
import io.r2dbc.postgresql.api.PostgresqlResult;
import io.r2dbc.postgresql.api.PostgresqlStatement;
import io.r2dbc.postgresql.api.RefCursor;
import io.r2dbc.postgresql.codec.Json;
import io.r2dbc.proxy.ProxyConnectionFactory;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.R2dbcException;
import io.r2dbc.spi.Result;
import io.r2dbc.spi.Statement;
import io.r2dbc.spi.Wrapped;
import java.io.ByteArrayInputStream;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.reactivestreams.Publisher;
import reactor.core.Disposable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.scheduler.Schedulers;
import reactor.test.StepVerifier;

/** How other clients' statements travel, and how the wire shares a connection that a client holds with the driver. */
@ExtendWith(PostgresExtension.class)
class ClientFlightsTest {

    private static final TransactionScope REQUIRED = TransactionScope.required();
    private static final Duration PATIENCE = Duration.ofSeconds(60);

    private TestDatabase pg;
    private ConnectionPool pool;
    private EnlistingConnectionFactory factory;

    @BeforeEach
    void connect(TestDatabase database) {
        pg = database;
        pg.execute("create table t (id int primary key, turn serial)");
        pool = pg.relayedPool(1);
        factory = EnlistingConnectionFactory.of(pool);
        all(Client.R2DBC.query(factory, "select 1"));
    }

    private static <T> List<T> all(Publisher<T> work) {
        return Flux.from(work).collectList().block(PATIENCE);
    }

    private int roundTrips(Publisher<?> work) {
        pg.relay().resetRoundTrips();
        all(work);
        return pg.relay().roundTrips();
    }

    private List<Integer> ids() {
        return pg.queryList("select id from t order by turn", Integer.class);
    }

    private static Flux<Long> count(Statement statement) {
        return Flux.from(statement.execute()).concatMap(Result::getRowsUpdated);
    }

    private Mono<Void> afterARead(Publisher<?> work) {
        return REQUIRED.run(
                Client.SPRING.query(factory, "select 1").thenMany(work).then());
    }

    @Test
    void beginTravelsWithTheFirstStatement() {
        assertThat(roundTrips(REQUIRED.run(Client.SPRING.insert(factory, 1)))).isEqualTo(2);
        assertThat(roundTrips(REQUIRED.run(Client.SPRING.insert(factory.portable(), 2))))
                .isGreaterThanOrEqualTo(3);
    }

    @Test
    void addedSetsShareAFlight() {
        Flux<Long> added = Client.connected(factory, connection -> {
            Statement statement =
                    connection.createStatement("insert into t values ($1)").bind(0, 0);
            IntStream.range(1, 100).forEach(id -> statement.add().bind(0, id));
            return count(statement);
        });

        assertThat(roundTrips(REQUIRED.run(added))).isEqualTo(2);
        assertThat(ids()).hasSize(100);
    }

    @Test
    void concurrentWritesShareAFlight() {
        assertThat(roundTrips(afterARead(Flux.range(1, 100).flatMap(id -> Client.SPRING.insert(factory, id)))))
                .isEqualTo(3);
        assertThat(ids()).hasSize(100).isSorted();
    }

    @Test
    void concurrentReadsShareAFlight() {
        Flux<Integer> reads = Flux.range(1, 100)
                .flatMap(n -> Client.SPRING
                        .query(factory, "select " + n)
                        .doOnNext(read -> assertThat(read).isEqualTo(n)));

        assertThat(roundTrips(afterARead(reads))).isEqualTo(3);
    }

    @ParameterizedTest
    @ValueSource(ints = {2, 3})
    void aLargeResultInASharedFlightIsNotHeldForTheOneBeforeIt(int statements) {
        Flux<Integer> inOrder = Flux.just("select 1", "select generate_series(1, 5000)", "select 2")
                .take(statements)
                .flatMapSequential(sql -> Client.R2DBC.query(factory, sql));

        assertThat(all(REQUIRED.maxHeldItems(1_000).run(inOrder.count()))).containsExactly(4_999L + statements);
    }

    @Test
    void aMapperThatFailsWhileTheCommitWaitsRollsBack() {
        Flux<Object> failing = Client.connected(
                factory,
                it -> Flux.from(it.createStatement("insert into t values (1) returning id")
                                .execute())
                        .flatMap(result -> result.map(row -> {
                            throw new IllegalStateException("unmappable");
                        })));
        Mono<Void> body = Mono.deferContextual(context -> Mono.fromRunnable(
                () -> failing.onErrorComplete().contextWrite(context).subscribe()));

        StepVerifier.create(REQUIRED.run(body))
                .expectErrorSatisfies(failure -> assertThat(failure).hasRootCauseMessage("unmappable"))
                .verify(PATIENCE);
        assertThat(ids()).isEmpty();
    }

    @Test
    void aStatementThatWasSkippedEmitsNoResult() {
        List<Result> emitted = new CopyOnWriteArrayList<>();
        Flux<?> both = Client.connected(
                factory,
                it -> Flux.merge(
                        count(it.createStatement("insert into t values (null)")).onErrorComplete(),
                        Flux.from(it.createStatement("insert into t values (2)").execute())
                                .doOnNext(emitted::add)
                                .onErrorComplete()));

        StepVerifier.create(REQUIRED.run(both.then()))
                .expectError(TransactionAbortedException.class)
                .verify(PATIENCE);
        assertThat(emitted).isEmpty();
    }

    @ParameterizedTest
    @ValueSource(ints = {0, 5})
    void aStatementThatIsBoundAgainSendsEachExecutionsValues(int fetchSize) {
        all(Client.connected(factory, connection -> {
            Statement reused =
                    connection.createStatement("insert into t values ($1)").fetchSize(fetchSize);
            return Flux.merge(
                    Client.insertOn(connection, 0),
                    Flux.range(1, 3).flatMap(id -> reused.bind(0, id).execute()).flatMap(Result::getRowsUpdated));
        }));

        assertThat(ids()).containsExactly(0, 1, 2, 3);
    }

    @Test
    void aValueThatCanBeReadOnceReachesTheServerWhenTheDriverStepsIn() {
        Flux<String> echoed = Client.connected(factory, connection -> {
            ((Wrapped<?>) connection).unwrap();
            return Flux.from(connection
                            .createStatement("select $1::text")
                            .bind(0, Json.of(new ByteArrayInputStream("[1]".getBytes(StandardCharsets.UTF_8))))
                            .execute())
                    .flatMap(result -> result.map(row -> row.get(0, String.class)));
        });

        assertThat(all(echoed)).containsExactly("[1]");
    }

    @Test
    void aStaleStatementIsPreparedAgainThoughAnotherOverlapsIt() {
        Flux<Long> both = Client.connected(
                factory,
                it -> Flux.merge(
                        count(it.createStatement("select * from t where id = $1")
                                .bind(0, 1)),
                        count(it.createStatement("select; select"))));
        all(both);
        pg.execute("alter table t add a int");

        assertThat(all(both)).containsExactly(0L, 1L, 1L);
    }

    @Test
    void aWriteThatIsCancelledWhileItWaitsIsStillSent() {
        all(Client.connected(factory, connection -> {
            count(connection.createStatement("select pg_sleep(0.1); select")).subscribe();
            count(connection.createStatement("select 1")).subscribe();
            Flux.from(connection.createStatement("insert into t values (1)").execute())
                    .subscribe()
                    .dispose();
            return Client.insertOn(connection, 2);
        }));

        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void aWrapperSeesStatementsUnlessItIsBypassed() {
        List<String> seen = new CopyOnWriteArrayList<>();
        ConnectionFactory proxied = ProxyConnectionFactory.builder(pool)
                .onBeforeQuery(it -> seen.add(it.getQueries().get(0).getQuery()))
                .build();
        EnlistingConnectionFactory seeing = EnlistingConnectionFactory.of(proxied);

        all(REQUIRED.run(Client.R2DBC.query(seeing, "select 1")));
        all(REQUIRED.run(Client.R2DBC.query(seeing.portable().beneathWrappers(), "select 2")));
        all(Client.R2DBC.query(seeing.beneathWrappers(), "select 3"));
        all(Database.of(proxied).portable().beneathWrappers().sql("select 4").update());
        assertThat(roundTrips(REQUIRED.run(Client.R2DBC.query(seeing.beneathWrappers(), "select 5"))))
                .isEqualTo(2);
        assertThat(roundTrips(REQUIRED.run(
                        Database.of(proxied).beneathWrappers().sql("select 6").update())))
                .isEqualTo(2);

        assertThat(seen)
                .contains("select 1", "select 2", "select 3", "select 4")
                .doesNotContain("select 5", "select 6");
    }

    @Test
    void aLentConnectionUnwrapsAndItsPartsAreTheDriversTypes() {
        Flux<String> heard = Client.connected(factory, connection -> {
            PostgresqlStatement statement = (PostgresqlStatement) connection.createStatement("select 1");
            return statement
                    .execute()
                    .concatMap(PostgresqlResult::getRowsUpdated)
                    .thenMany(Flux.defer(() -> {
                        PostgresqlConnection driver = (PostgresqlConnection) ((Wrapped<?>) connection).unwrap();
                        return Mono.zip(
                                        driver.getNotifications().next(),
                                        count(driver.createStatement("listen " + pg.schema()))
                                                .thenMany(Flux.defer(() -> count(connection
                                                        .createStatement("select pg_notify($1, 'hello')")
                                                        .bind(0, pg.schema()))))
                                                .single())
                                .map(both -> both.getT1().getParameter());
                    }));
        });

        assertThat(all(heard)).containsExactly("hello");
    }

    @Test
    void aCursorThatTheWireReturnsCanBeFetched() {
        pg.execute(
                "create function opened() returns refcursor language plpgsql as $$ declare c refcursor; begin open c for select 7; return c; end $$");
        Flux<Object> fetched = Client.connected(
                factory,
                connection -> Flux.from(connection.beginTransaction())
                        .thenMany(connection.createStatement("select opened()").execute())
                        .concatMap(result -> result.map(row -> row.get(0, RefCursor.class)))
                        .single()
                        .flatMap(RefCursor::fetch)
                        .flatMapMany(result -> result.map(row -> row.get(0))));

        assertThat(all(fetched)).containsExactly(7);
    }

    @Test
    void callsOnALentConnectionRunInTheOrderOfSubscription() {
        for (int round = 0; round < 50; round++) {
            pg.execute("truncate t");
            all(Flux.usingWhen(
                    Mono.from(factory.create()).publishOn(Schedulers.parallel()),
                    connection -> Flux.merge(
                            Client.insertOn(connection, 1),
                            count(connection.createStatement("insert into t values (2); select")),
                            Client.insertOn(connection, 3),
                            connection
                                    .createBatch()
                                    .add("insert into t values (4)")
                                    .execute(),
                            connection.beginTransaction(),
                            Client.insertOn(connection, 5)),
                    Connection::close));

            assertThat(ids()).containsExactly(1, 2, 3, 4);
        }
    }

    @Test
    void aStatementIsSentWhenTheDriverWouldSendIt() {
        all(Client.connected(
                factory, it -> it.createStatement("insert into t values (1)").execute()));
        all(Client.connected(
                factory,
                it -> it.createStatement("insert into t values ($1)").bind(0, 2).execute()));

        assertThat(ids()).containsExactly(1);
    }

    @Test
    void aResultCanBeReadAfterItsConnectionHasGoneBack() {
        Mono<Result> result = Mono.usingWhen(
                factory.create(),
                it -> Mono.from(
                        it.createStatement("select generate_series(1, 3)").execute()),
                Connection::close);

        assertThat(all(result.flatMapMany(it -> it.map(row -> row.get(0))))).containsExactly(1, 2, 3);
    }

    @Test
    void theNextBorrowerWaitsForAStatementThatWasGivenUpAndGetsItsOwnAnswer() {
        Disposable slow = Client.R2DBC
                .query(factory, "insert into t select 1 from pg_sleep(0.3) returning id")
                .subscribe();
        pg.awaitRunning("pg_sleep");
        slow.dispose();

        assertThat(all(Database.of(pool)
                        .sql("select id + 1 from t")
                        .mapTo(Integer.class)
                        .one()))
                .containsExactly(2);
        assertThat(pg.relay().connections()).isOne();
    }

    @Test
    void aLargeResultWaitsForItsSubscriberAndIsDrainedWhenThatLeaves() {
        pg.execute("create sequence made");
        String sql = "select nextval('made')::int, repeat('x', 1000) from generate_series(1, 100000)";

        StepVerifier.create(Client.R2DBC.query(factory, sql), 1)
                .expectNext(1)
                .then(() -> pg.await(
                        "the server to wait",
                        () -> pg.queryLong(
                                        "select count(*) from pg_stat_activity where wait_event = 'ClientWrite' and query like '%''made''%'")
                                > 0))
                .then(() ->
                        assertThat(pg.queryLong("select last_value from made")).isLessThan(100_000))
                .thenCancel()
                .verify(PATIENCE);

        assertThat(all(Client.R2DBC.query(factory, "select 2"))).containsExactly(2);
    }

    @Test
    void aTextWithoutParametersSurvivesAChangeOfItsTableAsOnTheDriver() {
        Flux<Integer> read = Client.R2DBC.query(factory, "select 1, * from t");
        pg.execute("insert into t values (1)");
        all(read);

        pg.execute("alter table t add a int");
        assertThat(all(read)).containsExactly(1);
        pg.execute("alter table t add b int");
        assertThat(all(REQUIRED.run(read))).containsExactly(1);
        pg.execute("alter table t add c int");
        assertThat(all(REQUIRED.run(Client.R2DBC.query(factory, "select 2").concatWith(read))))
                .containsExactly(2, 1);
    }

    @Test
    void aLostConnectionFailsTheStatement() {
        pg.relay().cutAfter("doomed");

        StepVerifier.create(Client.R2DBC.query(factory, "select 1 as doomed"))
                .expectErrorSatisfies(failure ->
                        assertThat(((R2dbcException) failure).getSqlState()).isEqualTo("08006"))
                .verify(PATIENCE);
        assertThat(all(Client.R2DBC.query(factory, "select 2"))).containsExactly(2);
    }
}
