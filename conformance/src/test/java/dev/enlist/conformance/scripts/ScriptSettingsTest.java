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
}
