package dev.enlist.conformance.servers;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.conformance.Path;
import dev.enlist.conformance.Slow;
import dev.enlist.sql.Database;
import dev.enlist.test.PostgresServer;
import dev.enlist.test.TestDatabase;
import io.r2dbc.spi.ConnectionFactories;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import reactor.core.Disposable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.test.StepVerifier;

/** On a server that takes only TLS and SCRAM. */
@NeedsOwnSession("it starts a server of its own")
@Slow("it makes a certificate, and starts a server twice")
class TlsTest extends OnBothPaths {

    private static PostgresServer server;

    private record Wide(int id, String pad) {}

    @BeforeAll
    static void start() {
        server = PostgresServer.builder().scram("secret").tls().start();
    }

    @AfterAll
    static void stop() {
        server.close();
    }

    @BeforeEach
    void connect() {
        pg = server.newDatabase();
        pg.execute("create table t (id int primary key, pad text)");
        db = path.database(pg.relayedPool(1));
    }

    @AfterEach
    void check() {
        try (TestDatabase own = pg) {
            own.assertClean();
        }
    }

    @Test
    void anEncryptedBatchIsStillOneRoundTrip() {
        assertThat(await(db.sql("select ssl from pg_stat_ssl where pid = pg_backend_pid()")
                        .mapTo(Boolean.class)
                        .one()))
                .isTrue();
        pg.relay().resetRoundTrips();

        await(db.sql("insert into t values (:a); insert into t values (:a + 1)")
                .bind("a", 1)
                .update());

        assertThat(pg.relay().roundTrips()).isEqualTo(path == Path.PIPELINED ? 1 : 4);
        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void aWrongPasswordIsReportedAsTheServerSaysIt() {
        Database stranger = path.database(ConnectionFactories.get(pg.r2dbcUrl().replace("secret", "wrong")));

        assertThat(sqlState(failureOf(insert(stranger, 1)))).isEqualTo("28P01");
    }

    @Test
    void listeningEndsForAWrongOrMissingPassword() {
        for (String password : List.of(":wrong", "")) {
            Database stranger =
                    path.database(ConnectionFactories.get(pg.r2dbcUrl().replace(":secret", password)));

            assertThat(failureOf(stranger.listen("news")).getSuppressed())
                    .anySatisfy(note -> assertThat(note).hasMessageContaining("Check the login"));
        }
    }

    @Test
    void listeningGoesOnIfTheSocketClosesDuringNegotiation() {
        pg.relay().cutBefore("\u0016/");

        assertThat(await(db.listen("news").next()).isGap()).isTrue();
    }

    @Test
    void aCancelRequestStopsTheStatement() {
        Disposable running = REQUIRED.run(
                        insert(1).then(db.sql("select pg_sleep(1000)").update()))
                .subscribe();
        pg.awaitRunning("pg_sleep");

        running.dispose();

        // A server does not notice a closed connection while it sleeps.
        pg.await(
                "the statement to stop",
                () -> pg.queryLong("select count(*) from pg_stat_activity where wait_event = 'PgSleep'") == 0);
        await(insert(2));
        assertThat(ids()).containsExactly(2);
    }

    @Test
    void aSlowSubscriberHoldsTheServerBackAndGetsEveryRow() {
        int rows = 12_000;
        AtomicLong expected = new AtomicLong();
        Flux<Wide> stream = db
                .sql("select generate_series(1, :n) id, repeat('x', 2000) pad")
                .bind("n", rows)
                .mapTo(Wide.class)
                .stream()
                .filter(row ->
                        row.id() == expected.incrementAndGet() && row.pad().length() == 2_000);

        StepVerifier.create(stream, 10)
                .expectNextCount(10)
                .then(() -> pg.await(
                        "the server to wait for the client",
                        () -> pg.queryLong("select count(*) from pg_stat_activity where wait_event = 'ClientWrite'")
                                == 1))
                .thenRequest(Long.MAX_VALUE)
                .expectNextCount(rows - 10)
                .expectComplete()
                .verify(PATIENCE.plus(Duration.ofSeconds(60)));
    }

    @Test
    void largeValuesAndLoadsSpanManyRecords() {
        String large = "é".repeat(1 << 20);
        Mono<String> echo = db.sql("select :text::text")
                .bind("text", large)
                .mapTo(String.class)
                .one();

        assertThat(large.equals(await(echo))).isTrue();
        assertThat(await(db.copyInto("t", Flux.range(1, 5_000).map(id -> new Wide(id, "x".repeat(200))))))
                .isEqualTo(5_000);
    }
}
