package dev.enlist.conformance.scripts;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.conformance.servers.NeedsOwnSession;
import dev.enlist.sql.Database;
import dev.enlist.sql.Script;
import dev.enlist.sql.ScriptException;
import dev.enlist.tx.TransactionScope;
import java.util.List;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;

class ScriptSettingsTest extends OnBothPaths {

    private static final String SETTINGS = """
            select concat_ws(' ', current_user, current_setting('search_path'), current_setting('lock_timeout'),
              current_setting('work_mem'), nullif(current_setting('app.tenant', true), ''))""";

    /** In the manner of pg_dump, with some more ways to change a session. */
    private String dump() {
        return """
                \\restrict k3y
                SET lock_timeout = 0;
                SET client_encoding = 'UTF8';
                SELECT pg_catalog.set_config('search_path', '', false);
                DO $$ BEGIN EXECUTE 'set work' || '_mem = ''7MB'''; END $$;
                SET app.tenant = 'the script';
                COPY %s.t (id) FROM stdin;
                1
                \\.
                SET ROLE pg_monitor;
                \\unrestrict k3y
                """.formatted(pg.schema());
    }

    private static Mono<String> settings(Database database) {
        return database.sql(SETTINGS).mapTo(String.class).one();
    }

    @Test
    @NeedsOwnSession("it counts on a closed connection ending its session")
    void nothingStaysOnThePooledConnection() {
        Database single = path.database(pg.pool(1));
        String before = await(settings(single));
        Script script = single.script("create temp table t (shadow int);\n" + dump());

        for (Mono<?> run : List.of(script.run(), script.statementByStatement().run(), REQUIRED.run(script.run()))) {
            await(run);
            await(insert(single, 2));

            assertThat(await(settings(single))).isEqualTo(before);
            assertThat(ids()).containsExactly(1, 2);
            pg.execute("truncate t");
        }
    }

    @Test
    void theCallersLaterStatementsHaveTheCallersSettings() {
        TransactionScope scope = REQUIRED.setting("app.tenant", "the caller").setting("lock_timeout", "41s");

        List<String> seen = await(scope.run(Flux.concat(
                        settings(db), db.script(dump()).run().then(insert(2)).then(settings(db)))
                .collectList()));

        assertThat(seen.get(1)).isEqualTo(seen.get(0)).contains("41s").endsWith("the caller");
        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void aScopesSettingIsPutBackThoughTheScriptComputesItsName() {
        TransactionScope scope = REQUIRED.setting("app.tenant", "the caller");
        for (String sql : List.of(
                "select set_config('app.' || 'tenant', 'the script', false)",
                "select set_config(name, 'the script', true) from (values ('app.tenant')) v (name)",
                "do $$ begin execute format('set %s = %L', 'app.tenant', 'the script'); end $$")) {
            Mono<String> after = db.script(sql).run().then(settings(db));

            assertThat(await(scope.run(TransactionScope.nested().run(after))))
                    .as(sql)
                    .endsWith("the caller");
        }
    }

    @Test
    void soDoThoseThatTheCallerSubscribesMeanwhile() {
        Sinks.Empty<Void> underWay = Sinks.empty();
        Script script = db.script(dump()).onProgress(report -> underWay.tryEmitEmpty());

        await(REQUIRED.run(Mono.when(script.run(), underWay.asMono().then(insert(2)))));

        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    @NeedsOwnSession("RESET ALL drops the schema that PgBouncer has set for the test")
    void resetAllIsRefusedOnlyInACallersTransaction() {
        Script script = db.script("reset all; insert into t values (1)");

        assertThat(failureOf(REQUIRED.run(script.run()))).isInstanceOf(ScriptException.class);
        assertThat(await(script.run()).rowsUpdated()).isEqualTo(1);
    }

    @Test
    void aDeferredTriggerRunsWithTheScriptsSettings() {
        await(db.script("""
                        create table trail (n int);
                        create function note() returns trigger language plpgsql as
                          $$ begin insert into t values (current_setting('app.id')::int); return null; end $$;
                        create constraint trigger noted after insert on trail initially deferred
                          for each row execute function note();
                        set app.id = 5;
                        insert into trail values (0);
                        """).run());

        assertThat(ids()).containsExactly(5);
    }

    @Test
    @NeedsOwnSession("DISCARD ALL drops the schema that PgBouncer has set for the test")
    void discardAllEndsWhatTheScriptHasSet() {
        Script script = db.script("""
                set standard_conforming_strings = off;
                create temp table t (id int);
                discard all;
                insert into t values (length('\\n'));
                """);

        assertThat(failureOf(REQUIRED.run(script.run()))).hasMessageContaining("cannot be put back");
        await(script.run());
        assertThat(ids()).containsExactly(2);
    }

    @Test
    void aSettingIsPutBackThoughTheCallersRoleMayNotChangeIt() {
        Script script = db.script("reset role; set session_replication_role = replica; insert into t values (1)");
        Mono<String> state = db.sql("select current_user || ' ' || current_setting('session_replication_role')")
                .mapTo(String.class)
                .one();

        assertThat(await(REQUIRED.setting("role", "pg_monitor").run(script.run().then(state))))
                .isEqualTo("pg_monitor origin");
        assertThat(ids()).containsExactly(1);
    }

    @Test
    @NeedsOwnSession("it changes the session's user")
    void aSettingIsPutBackThoughOnlyARoleOfTheScriptMayChangeIt() {
        String user = pg.schema() + "_user";
        String admin = pg.schema() + "_admin";
        pg.execute("create role " + admin + " superuser", "create role " + user + " in role " + admin);
        try {
            Database single = path.database(pg.pool(1));
            Mono<Long> logIn = single.sql("set session authorization " + user).update();
            Script script = single.script("set role " + admin + "; set session_replication_role = replica; reset role");
            Mono<String> state = single.sql("select current_user || ' ' || current_setting('session_replication_role')")
                    .mapTo(String.class)
                    .one();

            await(logIn.then(script.run()));
            assertThat(await(logIn.then(REQUIRED.run(script.run().then(state)))))
                    .isEqualTo(user + " origin");
        } finally {
            pg.execute("drop role " + user, "drop role " + admin);
        }
    }

    @Test
    @NeedsOwnSession("it needs a session that has not used PL/pgSQL")
    void aModuleThatTheScriptLoadsHasNoSettingsToPutBack() {
        Script script = db.script("do $$ begin if false then set plpgsql.variable_conflict = error; end if; end $$");

        await(REQUIRED.setting("role", "pg_monitor").run(script.run()));
    }

    @Test
    void theCallersDeferredChecksWaitForItsCommit() {
        pg.execute("create table child (id int references t initially deferred)");
        Script script = db.script("begin; insert into t values (1); insert into child values (1); commit;");

        await(REQUIRED.run(db.sql("insert into child values (2)")
                .update()
                .then(script.run())
                .then(insert(2))));
        await(REQUIRED.run(db.script("insert into child values (3)").run().then(insert(3))));

        assertThat(ids()).containsExactly(1, 2, 3);
    }

    @Test
    void aConstraintThatIsOlderThanTheScriptIsCheckedAfterEachStatement() {
        pg.execute("create table child (id int references t initially deferred)");

        assertThat(failureOf(db.script("insert into child values (1);\ninsert into t values (1)")
                        .run()))
                .hasMessageStartingWith("script, line 1:");
    }

    @Test
    void aLockPrecedesTheSnapshot() {
        Sinks.Empty<Void> written = Sinks.empty();
        Sinks.Empty<Void> waiting = Sinks.empty();
        var writer = REQUIRED.run(
                        insert(1).doOnNext(count -> written.tryEmitEmpty()).then(waiting.asMono()))
                .toFuture();
        await(written.asMono());

        var script = db.script("""
                        begin isolation level repeatable read;
                        lock table t;
                        insert into t select 10 + count(*) from t;
                        commit;""").run().toFuture();
        pg.awaitLockWait();
        waiting.tryEmitEmpty();
        await(Mono.when(Mono.fromFuture(writer), Mono.fromFuture(script)));

        assertThat(ids()).containsExactly(1, 11);
    }

    @Test
    @NeedsOwnSession("it changes the session's default")
    void aScriptMayLiftAReadOnlyDefault() {
        Database single = path.database(pg.pool(1));
        await(single.sql("set default_transaction_read_only = on").update());

        await(single.script("set default_transaction_read_only = off; insert into t values (1)")
                .run());

        assertThat(ids()).containsExactly(1);
    }

    @Test
    void aChangeToHowTheScriptIsReadMustBePlainToSee() {
        for (String hidden : List.of(
                "do $$ begin set client_encoding = latin1; end $$",
                "select set_config('client_encoding', 'latin1', false), 1",
                "select set_config('standard_conforming_strings', v, false) from (values ('off')) s (v)")) {
            Script script = db.script("insert into t values (1);\n" + hidden);

            assertThat(failureOf(script.statementByStatement().run()))
                    .hasMessageStartingWith("script, line 2:")
                    .hasMessageContaining("SET statement");
        }
        assertThat(ids()).isEmpty();
    }
}
