package dev.enlist.conformance.servers;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.conformance.Path;
import dev.enlist.sql.Database;
import dev.enlist.sql.Query;
import dev.enlist.sql.ScriptException;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.ServerSettings;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.TransactionTimeoutException;
import io.r2dbc.spi.IsolationLevel;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.reactivestreams.Publisher;
import reactor.core.Disposable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

@NeedsOwnSession("it starts PgBouncer itself")
class PgBouncerTest extends OnBothPaths {

    private static final String SETTINGS = """
            select concat_ws(' ', pg_backend_pid(), current_setting('search_path'), current_setting('lock_timeout'),
              current_setting('work_mem'), current_setting('transaction_isolation'),
              current_setting('transaction_read_only'), nullif(current_setting('app.tenant', true), ''),
              (select count(*) from pg_prepared_statements))""";

    private PgBouncerServer bouncer;
    private TestDatabase through;

    private void start(int serverConnections) {
        bouncer = PgBouncerServer.inFrontOf(pg, serverConnections);
        through = bouncer.database();
        db = path.database(through.relayedPool(1));
    }

    @AfterEach
    void stop() {
        if (bouncer != null) {
            try {
                through.assertClean();
            } finally {
                through.close();
                bouncer.close();
            }
        }
    }

    @Test
    void roundTripsAreAsFewAsWithoutIt() {
        start(2);
        await(db.sql("select 1").update());
        Query insert = db.sql("insert into t select count(*) + :n from t").bind("n", 1);
        Mono<?> batch = db.batch(insert, insert, insert, insert, insert).execute();

        List<Integer> counted = List.of(
                roundTrips(batch),
                roundTrips(REQUIRED.run(batch)),
                roundTrips(REQUIRED.run(insert.update().repeat(4))));

        assertThat(counted).isEqualTo(path == Path.PIPELINED ? List.of(1, 2, 6) : List.of(7, 7, 7));
        assertThat(ids()).hasSize(15);
    }

    private int roundTrips(Publisher<?> work) {
        through.relay().resetRoundTrips();
        await(Flux.from(work).then());
        return through.relay().roundTrips();
    }

    @Test
    void listeningIsRefused() {
        start(2);

        for (Database each : List.of(db, path.database(bouncer.pool(1, "")))) {
            assertThat(failureOf(each.listen("news").next())).hasMessageContaining("connects to the server directly");
        }
    }

    @Test
    void manyClientsShareFewSessions() {
        start(2);
        Database shared = path.database(through.pool(8));

        await(Flux.range(1, 200)
                .flatMap(id -> REQUIRED.run(insert(shared, id).then(insert(shared, -id))), 8)
                .then());

        assertThat(ids()).hasSize(400);
    }

    @Test
    void noSettingPassesToTheNextClient() {
        start(1);
        Mono<String> nextClient =
                path.database(through.pool(1)).sql(SETTINGS).mapTo(String.class).one();
        String before = await(nextClient);
        TransactionScope scope = REQUIRED.isolation(IsolationLevel.SERIALIZABLE)
                .readOnly()
                .lockTimeout(Duration.ofSeconds(3))
                .setting("app.tenant", "acme");
        String sets = "set work_mem = '9MB'; set app.tenant = 'other';";
        String script = sets + " create temp table t (id int); select set_config('search_path', '', false);";
        Mono<String> inside = db.sql(SETTINGS).mapTo(String.class).one();

        assertThat(await(scope.run(inside))).contains("3s", "serializable on acme");
        assertThat(await(nextClient)).isEqualTo(before);
        for (Mono<?> work : List.of(
                insert(0)
                        .then(db.sql("delete from t").update())
                        .contextWrite(ServerSettings.of("app.tenant", "acme").and("work_mem", "9MB")::addTo),
                db.sql("select 1 / 0")
                        .update()
                        .contextWrite(ServerSettings.of("app.tenant", "acme")::addTo)
                        .onErrorComplete(),
                db.script(script).run(),
                db.script(script + " select 1 / 0").run().onErrorComplete(),
                REQUIRED.setting("app.tenant", "acme").run(db.script(sets).run().then(insert(1))))) {
            await(work);
            assertThat(await(nextClient)).isEqualTo(before);
        }
        assertThat(ids()).containsExactly(1);
    }

    @Test
    void aScriptWithoutATransactionMayNotChangeTheSession() {
        start(1);

        assertThat(failureOf(db.script("insert into t values (1);\nset work_mem = '9MB';")
                        .statementByStatement()
                        .run()))
                .isInstanceOf(ScriptException.class)
                .hasMessageContaining("goes through a pooler");
        assertThat(failureOf(db.script("do $$ begin perform set_config('work_mem', '9MB', false); end $$")
                        .statementByStatement()
                        .run()))
                .hasMessageContaining("goes through a pooler");
        await(db.script("insert into t values (2); vacuum t;")
                .statementByStatement()
                .run());

        assertThat(ids()).containsExactly(2);
    }

    @Test
    void cancellingAndTheDeadlineStopTheStatement() {
        start(1);
        Mono<Long> slow = insert(1).then(db.sql("select pg_sleep(1000)").update());

        Disposable running = REQUIRED.run(slow).subscribe();
        pg.awaitRunning("pg_sleep");
        running.dispose();
        await(insert(2));
        assertThat(failureOf(REQUIRED.timeout(Duration.ofMillis(500)).run(slow)))
                .isInstanceOf(TransactionTimeoutException.class);
        await(insert(3));

        assertThat(ids()).containsExactly(2, 3);
        assertThat(pg.queryLong("select count(*) from pg_stat_activity where wait_event = 'PgSleep'"))
                .isZero();
    }

    @Test
    void withoutTheSettingTheFailureNamesIt() {
        start(2);
        Mono<Long> second = TransactionScope.requiresNew().run(insert(path.database(through.pool(1)), 2));
        await(REQUIRED.run(insert(1).then(second)));
        // PgBouncer uses its two sessions in turn, so the transaction gets the one that has not seen the insert.
        Flux<Long> work = Flux.range(10, 5).concatMap(id -> {
            Database unset = path.database(bouncer.pool(1, ""));
            return insert(unset, id)
                    .then(REQUIRED.run(unset.sql("select 1").update().then(insert(unset, -id))));
        });

        assertThatThrownBy(() -> await(work.then())).hasStackTraceContaining("preparedStatementCacheQueries=0");
    }
}
