package dev.enlist.conformance.foreign;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.Path;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.ServerSettings;
import io.r2dbc.spi.Connection;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.springframework.r2dbc.core.DatabaseClient;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** Other clients' statements have the settings of their Contexts. */
class ClientSettingsTest extends WithOtherClients {

    private static final String TENANT = "coalesce(nullif(current_setting('app.tenant', true), ''), '0')::int";

    private static <T> Flux<T> as(int tenant, Flux<T> work) {
        return work.contextWrite(ServerSettings.of("app.tenant", Integer.toString(tenant))::addTo);
    }

    private static Flux<Integer> query(Connection connection, String sql) {
        return Flux.defer(() -> connection.createStatement(sql).execute())
                .concatMap(result -> result.map(row -> row.get(0, Integer.class)));
    }

    @ParameterizedTest
    @EnumSource
    void insideATransactionAndOutside(Client client) {
        factory = path.clients(pg.pool(1));
        Flux<Integer> read = client.query(factory, "select " + TENANT);
        Mono<List<Integer>> all = Flux.mergeSequential(as(1, read), read, as(2, read), as(1, as(3, read)), read)
                .collectList();

        assertThat(await(all)).containsExactly(1, 0, 2, 3, 0);
        assertThat(await(REQUIRED.run(all))).containsExactly(1, 0, 2, 3, 0);
    }

    @ParameterizedTest
    @EnumSource
    void aWriteAndAClientsOwnTransactionHaveThemAndKeepThePoolsConnection(Client client) {
        factory = path.clients(pg.pool(1));
        pg.execute("alter table t add tenant int default " + TENANT);
        Flux<Integer> backend = client.query(factory, "select pg_backend_pid()");
        Integer before = await(backend.single());

        await(as(7, client.insert(factory, 1).flux()).then());
        await(as(8, client.insertInOwnTransaction(factory, 2, Mono.empty()).flux())
                .then());
        failureOf(as(
                9,
                client.insertInOwnTransaction(factory, 3, Mono.error(new IllegalStateException()))
                        .flux()));

        assertThat(pg.queryList("select tenant from t order by id", Integer.class))
                .containsExactly(7, 8);
        assertThat(await(backend.single())).isEqualTo(before);
    }

    @ParameterizedTest
    @EnumSource
    void aWriteFailsIfItsCommitDoes(Client client) {
        pg.execute(
                "alter table t drop constraint t_pkey, add unique (id) deferrable initially deferred",
                "insert into t values (1)");

        assertThat(sqlState(failureOf(as(7, client.insert(factory, 1).flux())))).isEqualTo("23505");
    }

    @Test
    void aReturnedKeyComesOnlyOnceItsRowIsCommitted() {
        pg.execute(
                "create function slow() returns trigger language plpgsql as 'begin perform pg_sleep(0.3); return null; end'",
                "create constraint trigger late after insert on t deferrable initially deferred"
                        + " for each row execute function slow()");

        await(as(7, Client.SPRING.query(factory, "insert into t values (1) returning id"))
                .next());

        assertThat(ids()).containsExactly(1);
    }

    @Test
    void aWriteThatHasBeenSentRunsOnAfterItsClientHasLeft() {
        var running = as(7, Client.SPRING.query(factory, "insert into t select 1 from pg_sleep(1.8) returning id"))
                .subscribe();
        pg.awaitRunning("pg_sleep(1.8)");

        running.dispose();

        pg.await("the row", () -> ids().size() == 1);
    }

    @Test
    void aClientKeepsOneSessionOnceItMayHaveLeftSomethingThere() {
        pg.execute("create sequence s");
        Flux<Integer> others = Flux.range(0, 8).flatMap(n -> Client.SPRING.query(factory, "select nextval('s')::int"));
        Flux<Integer> work = Client.connected(
                factory,
                connection -> Flux.concat(
                        query(connection, "select nextval('s')::int"),
                        others.thenMany(query(connection, "select lastval()::int")),
                        as(5, query(connection, "select " + TENANT))));

        assertThat(await(as(4, work).collectList())).containsExactly(1, 1, 5);
    }

    @Test
    void streamsThatFillThePoolStillGetAStatementPerRow() {
        factory = path.clients(pg.pool(2));
        Mono<Long> sum = as(
                        3,
                        Client.SPRING
                                .query(factory, "select generate_series(1, 600)")
                                .concatMap(id -> id % 100 == 1
                                        ? Client.SPRING.query(factory, "select " + TENANT)
                                        : Flux.empty()))
                .reduce(0L, Long::sum);

        assertThat(await(Flux.merge(sum, sum).collectList())).containsExactly(18L, 18L);
    }

    @Test
    void aCancelledClientLeavesNothing() {
        factory = path.clients(pg.pool(1));

        for (String sql : List.of("select pg_sleep(30)::text::int", "select generate_series(1, 20000)")) {
            await(as(1, Client.SPRING.query(factory, sql))
                    .take(1)
                    .take(Duration.ofMillis(200))
                    .then());

            assertThat(await(Client.SPRING
                            .query(factory, "select " + TENANT)
                            .single()
                            .timeout(Duration.ofSeconds(20))))
                    .isZero();
        }
    }

    @Test
    void aConnectionThatWasObtainedWithoutSettingsRefusesAStatementWithThem() {
        for (String sql : List.of("select 1", "insert into t values (1)")) {
            assertThat(failureOf(Client.connected(factory, connection -> as(1, query(connection, sql)))))
                    .isInstanceOf(ScopeViolationException.class)
                    .hasMessageContaining("create()");
        }
        assertThat(ids()).isEmpty();
    }

    @Test
    void aClientsOwnTimeoutStillWinsOverItsScopes() {
        Flux<Integer> work = Client.connected(
                factory,
                connection -> Flux.from(connection.setStatementTimeout(Duration.ofSeconds(50)))
                        .thenMany(query(
                                connection, "select setting::int from pg_settings where name = 'statement_timeout'")));

        assertThat(await(REQUIRED.setting("statement_timeout", "9s").run(work.single())))
                .isEqualTo(50_000);
    }

    @Test
    void theyCostNoRoundTripOnThePipelinedPath() {
        DatabaseClient client = DatabaseClient.create(path.clients(pg.relayedPool(1)));
        Flux<Integer> read = as(
                1,
                client.sql("select " + TENANT + " + :n")
                        .bind("n", 1)
                        .mapValue(Integer.class)
                        .all());
        await(read.single());
        pg.relay().resetRoundTrips();

        assertThat(await(read.single())).isEqualTo(2);

        assertThat(pg.relay().roundTrips()).isEqualTo(path == Path.PIPELINED ? 1 : 4);
    }
}
