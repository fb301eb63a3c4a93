package dev.enlist.test;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.pool.ConnectionPoolConfiguration;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.ConnectionFactoryMetadata;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** Leaves each kind of dirt on purpose, and so does without the extension. */
class CleanCheckTest {

    private static final Duration BRIEF = Duration.ofMillis(50);

    private final TestDatabase db = PostgresServer.shared().newDatabase();

    @BeforeAll
    static void watch() {
        BlockingCheck.install();
    }

    @AfterEach
    void close() {
        db.close();
    }

    @Test
    void findsABorrowedConnectionInATrackedPool() {
        db.pool();
        Connection connection = Sql.open(db.track(poolOf(db.unpooled(), 3)));
        assertDirty("pool 2 (size 3) has 1 connection(s) still borrowed");
        Sql.close(connection);
        db.assertClean();
    }

    @Test
    void findsAWaitingBorrower() {
        ConnectionPool pool = db.pool(1);
        Connection connection = Sql.open(pool);
        CompletableFuture<String> waiting = Sql.start(pool, "select 1");
        assertDirty("1 borrower(s) still waiting");
        Sql.close(connection);
        assertThat(waiting).succeedsWithin(Await.LIMIT);
    }

    @Test
    void findsAnOpenTransactionFromTheServerAndFromThePoolAlone() {
        Sql.run(db.pool(), "begin");
        assertDirty("open transaction (idle in transaction); its last statement: begin");
        assertThatThrownBy(() -> CleanCheck.assertClean(db.pool())).hasMessageContaining("open transaction");
    }

    @Test
    void findsAFailedTransactionFromTheServerAndFromThePoolAlone() {
        assertThatThrownBy(() -> Sql.run(db.pool(), "begin; select 1/0")).hasMessageContaining("division by zero");
        assertDirty("aborted");
        assertThatThrownBy(() -> CleanCheck.assertClean(db.pool())).hasMessageContaining("fails a query");
    }

    @Test
    void findsAStatementStillRunningOutsideEveryPool() {
        Sql.start(db.unpooled(), "select pg_sleep(600)");
        db.awaitRunning("pg_sleep");
        assertDirty("(active); its last statement: select pg_sleep(600)");
    }

    @Test
    void findsAConnectionBlockedByAnUnreadResult() {
        Connection connection = Sql.open(db.pool());
        Flux.from(connection.createStatement("select generate_series(1, 600)").execute())
                .subscribe(unread -> {}, closedAtTheEnd -> {});
        Sql.close(connection);
        assertThatThrownBy(() -> CleanCheck.assertClean(db.pool(), Duration.ofMillis(300)))
                .hasMessageContaining("did not answer");
    }

    @Test
    void findsAConnectionLentTwice() {
        Mono<Connection> same = Mono.just(Sql.open(db.unpooled()));
        ConnectionPool pool = poolOf(
                new ConnectionFactory() {
                    @Override
                    public Mono<Connection> create() {
                        return same;
                    }

                    @Override
                    public ConnectionFactoryMetadata getMetadata() {
                        return db.unpooled().getMetadata();
                    }
                },
                2);
        List.of(Sql.open(db.track(pool)), Sql.open(pool)).forEach(Sql::close);
        assertThatThrownBy(db::assertClean).hasMessageContaining("lent one connection twice");
    }

    @Test
    void findsAPreparedTransactionAndBlamesOnlyItsOwner() {
        try (PostgresServer server = PostgresServer.builder().start();
                TestDatabase bystander = server.newDatabase()) {
            try (TestDatabase owner = server.newDatabase()) {
                owner.execute("create table item (id int)");
                Sql.run(owner.pool(), "begin; insert into item values (1); prepare transaction 'wrote'");
                Sql.run(owner.pool(), "begin; create table other (id int); prepare transaction 'created'");
                assertThatThrownBy(() -> owner.assertClean(BRIEF))
                        .hasMessageContaining("prepared transaction 'wrote'")
                        .hasMessageContaining("prepared transaction 'created'");
                bystander.assertClean();
            }
            assertThat(bystander.queryLong("select count(*) from pg_prepared_xacts"))
                    .isZero();

            Sql.run(bystander.pool(), "begin; prepare transaction 'touched nothing'");
            assertThatThrownBy(() -> bystander.assertClean(BRIEF)).hasMessageContaining("touched nothing");
        }
    }

    @Test
    void replacesDeadConnections() {
        List.of(Sql.open(db.pool()), Sql.open(db.pool()), Sql.open(db.pool()), Sql.open(db.pool()))
                .forEach(Sql::close);
        assertThat(db.terminateBackends()).isEqualTo(4);
        db.assertClean();
        assertThat(db.terminateBackends()).isEqualTo(4);
    }

    @Test
    void waitsForWorkThatIsStillEnding() {
        CompletableFuture<String> ending = Sql.start(db.pool(), "select pg_sleep(0.2)");
        db.assertClean(Await.LIMIT);
        assertThat(ending).succeedsWithin(Await.LIMIT);
    }

    private void assertDirty(String finding) {
        assertThatThrownBy(() -> db.assertClean(BRIEF))
                .isInstanceOf(AssertionError.class)
                .hasMessageContaining(finding);
    }

    private static ConnectionPool poolOf(ConnectionFactory factory, int size) {
        return new ConnectionPool(ConnectionPoolConfiguration.builder(factory)
                .initialSize(0)
                .maxSize(size)
                .build());
    }
}
