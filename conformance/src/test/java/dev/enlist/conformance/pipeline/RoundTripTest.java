package dev.enlist.conformance.pipeline;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.sql.Batch;
import dev.enlist.sql.Database;
import dev.enlist.sql.Query;
import dev.enlist.test.PostgresExtension;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.spi.IsolationLevel;
import java.time.Duration;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

@ExtendWith(PostgresExtension.class)
class RoundTripTest {

    private static final TransactionScope REQUIRED = TransactionScope.required();
    private static final Duration PATIENCE = Duration.ofSeconds(60);

    private TestDatabase pg;
    private Database db;

    @BeforeEach
    void connect(TestDatabase database) {
        pg = database;
        pg.execute("create table t (id int primary key)");
        db = Database.of(pg.relayedPool(1));
        db.sql("select 1").update().block(PATIENCE);
    }

    private Flux<Query> inserts(int count) {
        return Flux.range(1, count)
                .map(id -> db.sql("insert into t values (:id)").bind("id", id));
    }

    private Batch batchOfFive() {
        return db.batch(inserts(5).collectList().block());
    }

    private int roundTrips(Publisher<?> work, int rows) {
        pg.relay().resetRoundTrips();
        Flux.from(work).blockLast(PATIENCE);
        assertThat(pg.queryLong("select count(*) from t")).isEqualTo(rows);
        return pg.relay().roundTrips();
    }

    @Test
    void fiveStatementsInTurnInAScopeCostSix() {
        assertThat(roundTrips(REQUIRED.run(inserts(5).concatMap(Query::update)), 5))
                .isEqualTo(6);
    }

    @Test
    void aBatchInAScopeCostsTwo() {
        assertThat(roundTrips(REQUIRED.run(batchOfFive().execute()), 5)).isEqualTo(2);
    }

    @Test
    void soDoesOneThatTheServerAnswersWhileItIsBeingSent() {
        Batch batch = db.batch(inserts(10_000).collectList().block());

        assertThat(roundTrips(REQUIRED.run(batch.execute()), 10_000)).isEqualTo(2);
    }

    @Test
    void aBatchOnItsOwnCostsOne() {
        assertThat(roundTrips(batchOfFive().execute(), 5)).isEqualTo(1);
    }

    private record Id(int id) {}

    /** The pieces have 1,024, 4,096 and 4,096 rows, and the last round trip is for COMMIT. */
    @Test
    void updateEachSendsLargerPiecesAfterItsFirst() {
        Mono<Long> load = db.sql("insert into t values (:id)")
                .updateEach(Flux.range(0, 9_216).map(Id::new));

        assertThat(roundTrips(load, 9_216)).isLessThanOrEqualTo(4);
    }

    @Test
    void deferredWritesTravelWithTheCommit() {
        assertThat(roundTrips(REQUIRED.run(inserts(5).concatMap(Query::defer)), 5))
                .isEqualTo(1);
    }

    @Test
    void concurrentStatementsShareAFlight() {
        Mono<Void> afterARead = db.sql("select 1")
                .update()
                .thenMany(inserts(200).flatMap(Query::update))
                .then();

        assertThat(roundTrips(REQUIRED.run(afterARead), 200)).isEqualTo(3);
    }

    @Test
    void optionsAndSavepointsAddNone() {
        TransactionScope scope = REQUIRED.isolation(IsolationLevel.SERIALIZABLE)
                .lockTimeout(Duration.ofSeconds(5))
                .setting("app.tenant", "a");
        Flux<Long> work =
                inserts(5).concatMap(insert -> TransactionScope.nested().run(insert.update()));

        assertThat(roundTrips(scope.run(work), 5)).isEqualTo(6);
    }

    @Test
    void aStreamInATransactionComesInAFewPieces() {
        Flux<Integer> rows = db.sql("select generate_series(1, 20000)").mapTo(Integer.class).stream();

        assertThat(roundTrips(
                        REQUIRED.run(rows.count().doOnNext(n -> assertThat(n).isEqualTo(20_000))), 0))
                .isBetween(3, 8);
    }

    @Test
    void aScopeWithNoStatementTakesNoConnection() {
        ConnectionPool pool = pg.pool(1);
        Database unused = Database.of(pool);
        Mono<Integer> body = Mono.fromSupplier(() -> unused.sql("select 1").update())
                .map(neverSubscribed -> pool.getMetrics().orElseThrow().acquiredSize());

        assertThat(REQUIRED.run(body).block(PATIENCE)).isZero();
        assertThat(pool.getMetrics().orElseThrow().allocatedSize()).isZero();
    }
}
