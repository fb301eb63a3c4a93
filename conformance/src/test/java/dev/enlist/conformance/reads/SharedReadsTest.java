package dev.enlist.conformance.reads;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.Slow;
import dev.enlist.sql.Database;
import dev.enlist.test.PostgresExtension;
import dev.enlist.test.Relay;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.spi.source.StatementTracer;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.pool.ConnectionPoolConfiguration;
import io.r2dbc.postgresql.codec.Json;
import io.r2dbc.proxy.ProxyConnectionFactory;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.ConnectionFactoryMetadata;
import io.r2dbc.spi.Wrapped;
import java.io.ByteArrayInputStream;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;
import reactor.core.scheduler.Schedulers;
import reactor.util.context.Context;

@ExtendWith(PostgresExtension.class)
class SharedReadsTest {

    private static final Duration PATIENCE = Duration.ofSeconds(60);
    private static final int ROWS = 1_000;
    private static final String BY_KEY = "select n * :id / :id from t where id = greatest(:id, 1)";

    private TestDatabase pg;
    private Database db;
    private Database reads;

    @BeforeEach
    void createTable(TestDatabase database) {
        pg = database;
        pg.execute(
                "create table t (id int primary key, n int)",
                "insert into t select id, id from generate_series(1, " + ROWS + ") id",
                "create view slow as select id, (select 1 from pg_sleep(case id when 13 then 1 when 14 then 600 else 0 end)) * n as n from t");
        db = Database.of(pg.relayedPool(4));
        reads = db.sharedReads();
    }

    /** Its own id, but for 0, which divides by zero. */
    private Mono<Integer> byKey(int id) {
        return reads.sql(BY_KEY).bind("id", id).mapTo(Integer.class).one();
    }

    /** Subscribes them all on one of the driver's event loops, as a request's handler does. */
    private <T> List<T> together(Flux<T> work) {
        return db.sql("select 1").update().thenMany(work).collectList().block(PATIENCE);
    }

    private void untilShared(IntFunction<Mono<?>> read) {
        pg.await("the text to be shared", () -> {
            pg.relay().resetRoundTrips();
            together(Flux.range(100, 32).flatMap(read::apply));
            return pg.relay().roundTrips() <= 3;
        });
    }

    @Test
    void concurrentReadsShareARoundTripAndEachGetsItsOwnRow() {
        untilShared(this::byKey);

        assertThat(together(Flux.range(1, ROWS).flatMapSequential(this::byKey, ROWS)))
                .isEqualTo(IntStream.rangeClosed(1, ROWS).boxed().toList());
    }

    @Test
    void aReadSeesWhatWasCommittedBeforeItWasSubscribed() {
        untilShared(this::byKey);
        Flux<Boolean> seen = Flux.range(1, 200)
                .flatMap(
                        id -> db.sql("update t set n = -id where id = :id")
                                .bind("id", id)
                                .update()
                                .then(byKey(id))
                                .map(n -> n == -id),
                        16);

        assertThat(together(seen)).hasSize(200).containsOnly(true);
    }

    @Test
    void overASlowNetworkAReadTakesAFreeConnectionRatherThanWait() {
        ConnectionPool pool = pg.relayedPool(2);
        db = Database.of(pool);
        reads = db.sharedReads();
        pg.relay().delay(Duration.ofMillis(1));
        together(Flux.range(0, 2).flatMap(n -> db.sql("select pg_sleep(0.05)").update()));
        untilShared(this::byKey);
        Sinks.One<Integer> second = Sinks.one();

        // A row is mapped while its flight is out.
        Mono<Integer> lent = reads.sql(BY_KEY)
                .bind("id", 1)
                .map(row -> {
                    byKey(2).subscribe(second::tryEmitValue, second::tryEmitError);
                    return pool.getMetrics().orElseThrow().acquiredSize();
                })
                .one();

        assertThat(lent.block(PATIENCE)).isEqualTo(2);
        assertThat(second.asMono().block(PATIENCE)).isEqualTo(2);
    }

    @Test
    void aSmallGroupFliesInTwoHalvesOnlyIfAConnectionIsIdle() {
        ConnectionPool pool = pg.relayedPool(2);
        db = Database.of(pool);
        reads = db.sharedReads();
        together(Flux.range(0, 2).flatMap(n -> db.sql("select pg_sleep(0.05)").update()));
        untilShared(this::byKey);

        untilEightReadsTake(2);

        Connection held = pool.create().block(PATIENCE);
        try {
            untilEightReadsTake(1);
        } finally {
            Mono.from(held.close()).block(PATIENCE);
        }
    }

    /** A pause of the machine makes a flight overdue, so one try is not enough. */
    private void untilEightReadsTake(int flights) {
        pg.await("eight reads to take " + flights + " flights", () -> {
            pg.relay().resetRoundTrips();
            assertThat(together(Flux.range(1, 8).flatMapSequential(this::byKey)))
                    .containsExactly(1, 2, 3, 4, 5, 6, 7, 8);
            return pg.relay().roundTrips() == 1 + flights;
        });
    }

    @Test
    void aFarNetworkDoesNotMakeAQuickTextPassForSlow() {
        pg.relay().delay(Duration.ofMillis(20));
        untilShared(this::byKey);

        assertThat(together(Flux.range(1, 64).flatMapSequential(this::byKey)))
                .hasSize(64)
                .isSorted();
    }

    @Test
    void norDoesATextThatIsAlwaysSlowPassForAFarNetwork() {
        pg.execute("create view always as select 1 as n from pg_sleep(0.03)");
        Mono<Integer> read =
                reads.sql("select n from always").mapTo(Integer.class).one();
        together(read.repeat(9));
        pg.relay().resetRoundTrips();

        together(Flux.range(0, 16).flatMap(n -> read));

        assertThat(pg.relay().roundTrips()).isGreaterThan(16);
    }

    @Test
    @Slow("waits until the connection is given up")
    void measuringASilentNetworkGivesItsConnectionBack() {
        ConnectionPool pool = pg.relayedPool(1);
        pg.execute("create view always as select 1 as n from pg_sleep(0.03)");
        Relay.Hold emptyStatement = pg.relay().holdRepliesAfter("Q\0\0\0\5\0");

        Database.of(pool)
                .sharedReads()
                .sql("select n from always")
                .mapTo(Integer.class)
                .one()
                .block(PATIENCE);
        emptyStatement.awaitHeld();

        pg.await("the connection", () -> pool.getMetrics().orElseThrow().acquiredSize() == 0);
        emptyStatement.release();
    }

    @Test
    void aReadThatIsSentAgainIsTracedOnceWithItsOwnRows() {
        List<Long> counts = new CopyOnWriteArrayList<>();
        StatementTracer tracer = (transaction, source, command, context) -> failure -> counts.add(command.rowCount());
        reads = reads.listener(tracer);
        untilShared(this::byKey);
        counts.clear();

        together(Flux.just(0, 1, 2).flatMap(id -> byKey(id).onErrorComplete()));

        assertThat(counts).containsExactlyInAnyOrder(0L, 1L, 1L);
    }

    @Test
    void anErrorStaysWithItsRead() {
        untilShared(this::byKey);
        Flux<String> outcomes = Flux.just(1, 0, 2, 0, 3)
                .flatMapSequential(id -> byKey(id)
                        .map(String::valueOf)
                        .onErrorResume(failure ->
                                Mono.just(SqlFailure.of(failure).orElseThrow().sqlState())));

        assertThat(together(outcomes)).containsExactly("1", "22012", "2", "22012", "3");
    }

    @Test
    void aFailedMapperStaysWithItsRead() {
        IntFunction<Mono<?>> mapped = id -> reads.sql("select n from t where id = :id")
                .bind("id", id)
                .map(row -> 12 / (row.get(0, Integer.class) - 2))
                .one();
        untilShared(mapped);

        assertThat(together(Flux.just(1, 2, 3)
                        .flatMapSequential(
                                id -> mapped.apply(id).map(String::valueOf).onErrorReturn("failed"))))
                .containsExactly("-12", "failed", "12");
    }

    /** Its statement would otherwise get a cancel request after 100 ms. */
    @Test
    void aFlightThatAllItsReadsHaveLeftIsEndedByItsOwnTimeout() {
        IntFunction<Mono<?>> read = id -> reads.sql("select n from slow where id = :id")
                .bind("id", id)
                .mapTo(Integer.class)
                .one();
        untilShared(read);
        String running =
                "select count(*) from pg_stat_activity where query like 'select n from slow%' and state = 'active'";

        together(Flux.just(12, 14).flatMap(id -> read.apply(id).timeout(Duration.ofMillis(10), Mono.empty())));

        pg.await(
                "the statement to have run on",
                () -> pg.queryLong(running + " and now() - query_start > '250 ms'") == 1);
        pg.await("it to end", () -> pg.queryLong(running) == 0);
    }

    @Test
    void aWrapperThatGoesByTheContextIsNeverPassedOver() {
        ConnectionFactory pool = pg.relayedPool(2);
        class PerTenant implements ConnectionFactory, Wrapped<ConnectionFactory> {
            @Override
            public Mono<Connection> create() {
                return Mono.deferContextual(context -> context.hasKey("tenant")
                        ? Mono.from(pool.create())
                        : Mono.error(new IllegalStateException("no tenant")));
            }

            @Override
            public ConnectionFactoryMetadata getMetadata() {
                return pool.getMetadata();
            }

            @Override
            public ConnectionFactory unwrap() {
                return pool;
            }
        }
        Mono<Integer> read = Database.of(new PerTenant())
                .sharedReads()
                .sql("select 1")
                .mapTo(Integer.class)
                .one();
        pg.relay().resetRoundTrips();

        assertThat(together(Flux.range(0, 200).flatMap(n -> read, 8).contextWrite(Context.of("tenant", "a"))))
                .hasSize(200);
        assertThat(pg.relay().roundTrips()).isGreaterThan(200);
    }

    @Test
    void aValueThatCanBeReadOnlyOnceSurvivesACompanionsError() {
        IntFunction<Mono<?>> read = id -> reads.sql("select cast(:doc as text), 1 / :id")
                .bind("id", id)
                .bind("doc", Json.of(new ByteArrayInputStream("[1]".getBytes(StandardCharsets.UTF_8))))
                .map(row -> row.get(0, String.class))
                .one();
        together(Flux.range(1, 50).concatMap(read::apply));

        assertThat(together(Flux.just(0, 1, 2)
                        .flatMap(id -> read.apply(id).map(String::valueOf).onErrorComplete(failure -> id == 0))))
                .containsExactly("[1]", "[1]");
    }

    @Test
    void theCompanionsOfASlowReadAreAnsweredWhileItRunsAndItsTextIsNoLongerShared() {
        IntFunction<Mono<?>> read = id -> reads.sql("select n from slow where id = :id")
                .bind("id", id)
                .mapTo(Integer.class)
                .one();
        untilShared(read);

        assertThat(together(Flux.just(11, 12, 13, 15, 16).flatMap(read::apply)))
                .hasSize(5)
                .last()
                .isEqualTo(13);

        pg.relay().resetRoundTrips();
        together(Flux.range(100, 32).flatMap(read::apply));
        assertThat(pg.relay().roundTrips()).isGreaterThan(32);
    }

    @Test
    void aTextThatHasBeenLargeIsNoLongerShared() {
        IntFunction<Mono<?>> read = id -> reads.sql("select n from t where id = :id or :id = 0")
                .bind("id", id)
                .mapTo(Integer.class)
                .list();
        untilShared(read);
        together(read.apply(0).flux());

        pg.relay().resetRoundTrips();
        together(Flux.range(100, 32).flatMap(read::apply));
        assertThat(pg.relay().roundTrips()).isGreaterThan(32);
    }

    @Test
    void whatCouldAffectACompanionOrBypassAWrapperRunsAlone() {
        Database wrapped = Database.of(
                        ProxyConnectionFactory.builder(pg.relayedPool(2)).build())
                .sharedReads();

        for (var query : List.of(reads.sql("select set_config('a.b', 'c', true)"), wrapped.sql("select 'c'"))) {
            pg.relay().resetRoundTrips();
            assertThat(together(Flux.range(0, 200)
                            .flatMap(n -> query.mapTo(String.class).one(), 8)))
                    .hasSize(200)
                    .containsOnly("c");
            assertThat(pg.relay().roundTrips()).isGreaterThan(200);
        }
    }

    @Test
    void transactionsGetConnectionsWhileReadsNeverStop() {
        db = Database.of(pg.relayedPool(1));
        reads = db.sharedReads();
        untilShared(this::byKey);
        Flux<Integer> endless = Flux.range(1, 64).flatMap(id -> byKey(id).repeat());
        Mono<Long> writes = Flux.range(1, 20)
                .concatMap(id -> TransactionScope.required()
                        .run(db.sql("update t set n = n where id = 1").update()))
                .count();

        assertThat(Mono.firstWithSignal(endless.count(), writes).block(PATIENCE))
                .isEqualTo(20);
    }

    @Test
    void aReadThatFollowsAtOnceTakesOverTheConnectionButThePoolKeepsGettingItBack() {
        AtomicInteger borrowings = new AtomicInteger();
        reads = Database.of(pg.track(new ConnectionPool(ConnectionPoolConfiguration.builder(pg.unpooled())
                        .initialSize(2)
                        .maxSize(2)
                        .preRelease(connection -> Mono.fromRunnable(borrowings::incrementAndGet))
                        .build())))
                .sharedReads();
        together(
                Flux.range(0, 2).flatMap(n -> reads.sql("select pg_sleep(0.05)").update()));

        pg.await("twenty reads to take fewer than ten borrowings", () -> {
            borrowings.set(0);
            assertThat(Flux.range(1, 20).concatMap(this::byKey).collectList().block(PATIENCE))
                    .hasSize(20)
                    .isSorted();
            return borrowings.get() < 10;
        });
        borrowings.set(0);

        assertThat(byKey(1).repeat(() -> borrowings.get() < 50).blockLast(PATIENCE))
                .isOne();
    }

    /** What follows a read would otherwise wait, or cause a login. Only the measuring of the network may be seen. */
    @Test
    void aPoolsLastConnectionIsBackBeforeTheResult() {
        ConnectionPool pool = pg.relayedPool(1);
        reads = Database.of(pool).sharedReads();
        untilShared(this::byKey);

        assertThat(together(Flux.range(1, 200)
                        .concatMap(id -> byKey(id)
                                .map(n -> pool.getMetrics().orElseThrow().acquiredSize()))))
                .filteredOn(lent -> lent > 0)
                .hasSizeLessThan(20);
    }

    @Test
    void aSubscriberThatKeepsItsEventLoopBusyHoldsUpNoOtherThreadsRead() {
        ConnectionPool pool = pg.relayedPool(2);
        db = Database.of(pool);
        reads = db.sharedReads();
        together(Flux.range(0, 2).flatMap(n -> db.sql("select pg_sleep(0.05)").update()));
        untilShared(this::byKey);
        CountDownLatch busy = new CountDownLatch(1);
        AtomicBoolean released = new AtomicBoolean();

        CompletableFuture<Integer> first = byKey(1).doOnNext(n -> {
                    busy.countDown();
                    for (boolean waits = true; waits; ) {
                        waits = !released.get();
                    }
                })
                .toFuture();
        pg.await("the subscriber", () -> busy.getCount() == 0);
        try {
            // The connection that it occupies is either kept, or is now the one that the pool lends next.
            if (pool.getMetrics().orElseThrow().acquiredSize() == 1) {
                assertThat(byKey(2).block(PATIENCE)).isEqualTo(2);
            }
        } finally {
            released.set(true);
        }

        assertThat(first.join()).isOne();
    }

    /** Every caller gets its own row or its own error, under cancels, cuts, overdue flights and changes of the table. */
    @ParameterizedTest
    @ValueSource(ints = {12, 64})
    void soak(int atOnce) {
        pg.execute("drop view slow");
        untilShared(this::byKey);
        Random random = new Random(1);
        Database other = Database.of(pg.pool(1));
        AtomicInteger answered = new AtomicInteger();
        Flux<?> callers = Flux.range(0, Integer.getInteger("soak.reads", 10_000))
                .flatMap(
                        n -> {
                            int id = random.nextInt(50) == 0 ? 0 : 1 + random.nextInt(ROWS);
                            Mono<?> trouble = switch (n % 2_000) {
                                case 700 -> Mono.fromRunnable(pg.relay()::cut).subscribeOn(Schedulers.boundedElastic());
                                case 1_200 ->
                                    other.sql("do $$ begin lock table t; perform pg_sleep(0.06); end $$")
                                            .update();
                                case 1_700 ->
                                    other.sql("alter table t alter n type " + (n % 4_000 < 2_000 ? "bigint" : "int"))
                                            .update();
                                default -> Mono.empty();
                            };
                            Mono<Integer> read = byKey(id)
                                    .doOnSuccess(row -> assertThat(row).isEqualTo(id))
                                    .doOnNext(row -> answered.incrementAndGet())
                                    .onErrorComplete(failure -> isItsOwn(failure, id));
                            return trouble.then(
                                    random.nextInt(20) == 0
                                            ? read.timeout(Duration.ofNanos(random.nextInt(2_000_000)), Mono.empty())
                                            : read);
                        },
                        atOnce);

        callers.blockLast(PATIENCE);

        assertThat(answered.get()).isGreaterThan(8_000);
    }

    private static boolean isItsOwn(Throwable failure, int id) {
        return SqlFailure.of(failure)
                .filter(it -> it.kind() == SqlFailure.Kind.CONNECTION_FAILURE
                        || (id == 0 && it.sqlState().equals("22012")))
                .isPresent();
    }
}
