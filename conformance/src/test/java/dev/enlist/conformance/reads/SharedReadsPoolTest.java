package dev.enlist.conformance.reads;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.Slow;
import dev.enlist.sql.Database;
import dev.enlist.sql.Query;
import dev.enlist.test.Relay;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.pool.ConnectionPoolConfiguration;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.R2dbcTimeoutException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.IntFunction;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;

/** How shared reads take connections and give them back. */
class SharedReadsPoolTest extends WithSharedReads {

    private void shareOnBothConnectionsOf(ConnectionPool pool) {
        db = Database.of(pool);
        reads = db.sharedReads();
        together(Flux.range(0, 2).flatMap(n -> db.sql("select pg_sleep(0.05)").update()));
        untilShared(this::byKey);
    }

    @Test
    void overASlowNetworkAReadTakesAFreeConnectionRatherThanWait() {
        ConnectionPool pool = pg.relayedPool(2);
        pg.relay().delay(Duration.ofMillis(1));
        shareOnBothConnectionsOf(pool);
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
        shareOnBothConnectionsOf(pool);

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
        shareOnBothConnectionsOf(pool);

        pg.await("a subscriber whose connection is kept", () -> readBesideABusySubscriber(pool));
    }

    /** False if its connection went back, as that is then the one that the pool lends next. */
    private boolean readBesideABusySubscriber(ConnectionPool pool) {
        AtomicBoolean busy = new AtomicBoolean();
        AtomicBoolean released = new AtomicBoolean();

        CompletableFuture<Integer> first = byKey(1).doOnNext(n -> {
                    busy.set(true);
                    for (boolean waits = true; waits; ) {
                        waits = !released.get();
                    }
                })
                .toFuture();
        pg.await("the subscriber", busy::get);
        boolean kept = pool.getMetrics().orElseThrow().acquiredSize() == 1;
        try {
            if (kept) {
                assertThat(byKey(2).block(PATIENCE)).isEqualTo(2);
            }
        } finally {
            released.set(true);
        }

        assertThat(first.join()).isOne();
        return kept;
    }

    @Test
    void eachReadWaitsForThePoolsOwnLimitAndNoLonger() {
        ConnectionPool pool = pg.track(new ConnectionPool(
                ConnectionPoolConfiguration.builder(pg.relayedPool(1).unwrap())
                        .initialSize(0)
                        .maxSize(1)
                        .maxAcquireTime(Duration.ofSeconds(1))
                        .acquireRetry(0)
                        .build()));
        db = Database.of(pool);
        reads = db.sharedReads();
        untilShared(this::byKey);
        Connection held = pool.create().block(PATIENCE);
        Mono<Void> release = Mono.from(held.close()).cache();

        // A read that were to wait a second time would get the connection.
        List<Boolean> timedOut = Flux.range(1, 40)
                .flatMap(id -> byKey(id)
                        .thenReturn(false)
                        .onErrorResume(
                                R2dbcTimeoutException.class,
                                late -> Mono.delay(Duration.ofMillis(700))
                                        .then(release)
                                        .thenReturn(true)))
                .collectList()
                .block(PATIENCE);

        assertThat(timedOut).hasSize(40).containsOnly(true);
    }

    /** A pause of the machine can let the server's own limit end the flight first, so one try is not enough. */
    @Test
    void aFlightThatItsReadsHaveLeftMakesRoomForThoseWhoWait() {
        db = Database.of(pg.relayedPool(1));
        reads = db.sharedReads();
        Mono<Integer> session =
                db.sql("select pg_backend_pid()").mapTo(Integer.class).one();
        AtomicInteger tries = new AtomicInteger();

        pg.await("its connection to be replaced", () -> {
            Query query = reads.sql("select n from slow where id = :id -- " + tries.incrementAndGet());
            IntFunction<Mono<?>> read =
                    id -> query.bind("id", id).mapTo(Integer.class).one();
            untilShared(read);
            Integer before = session.block(PATIENCE);
            together(Flux.merge(read.apply(12), read.apply(14).timeout(Duration.ofMillis(10), Mono.empty())));
            return !session.block(PATIENCE).equals(before);
        });
    }
}
