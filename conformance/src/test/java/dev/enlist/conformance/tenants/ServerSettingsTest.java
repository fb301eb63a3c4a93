package dev.enlist.conformance.tenants;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import dev.enlist.conformance.Path;
import dev.enlist.conformance.servers.NeedsOwnSession;
import dev.enlist.retry.RetryPolicy;
import dev.enlist.sql.Database;
import dev.enlist.sql.Query;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.ServerSettings;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.ConnectionFactories;
import io.r2dbc.spi.IsolationLevel;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.UnaryOperator;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.r2dbc.core.DatabaseClient;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.context.Context;

/** A statement runs with the settings of its own Context, and with no other Context's. */
class ServerSettingsTest extends WithTenants {

    private static final List<UnaryOperator<Mono<String>>> PLACES = List.of(
            work -> work,
            REQUIRED::run,
            work -> REQUIRED.isolation(IsolationLevel.SERIALIZABLE).run(work),
            work -> REQUIRED.run(NESTED.run(work)),
            work -> TransactionScope.session().run(work));

    record Note(int id) {}

    private void createNotes() {
        pg.execute("create table note (id int, tenant text default " + TENANT + ")");
    }

    private List<String> notes() {
        return pg.queryList("select distinct tenant || ':' || id / 10000 from note order by 1", String.class);
    }

    @Test
    void theInnermostWinsAndAStatementWithoutAnyHasNone() {
        db = path.database(pg.pool(1));
        Mono<String> work = inTurn(as("a", inTurn(tenant(), as("b", tenant()), tenant())), tenant());

        PLACES.forEach(place -> assertThat(await(place.apply(work))).isEqualTo("a b a -"));
        assertThat(await(tenant())).isEqualTo("-");
    }

    @Test
    void addingSettingsStartsNoTransaction() {
        assertThat(await(as("a", Transaction.current().hasElement()))).isFalse();

        failureOf(as("a", insert(1).then(insert(1))));

        assertThat(ids()).containsExactly(1);
    }

    @Test
    void aStatementWithoutThemGetsBackWhatItWouldHaveHad() {
        Mono<String> memory = text("current_setting('work_mem')");
        Mono<String> other = memory.contextWrite(ServerSettings.of("work_mem", "7MB")::addTo);

        assertThat(await(REQUIRED.run(inTurn(run("set local work_mem = '5MB'"), other, memory))))
                .isEqualTo("7MB 5MB");
        assertThat(await(REQUIRED.run(inTurn(inScopeOf("s", tenant()), as("a", tenant()), tenant()))))
                .isEqualTo("s a s");
        assertThat(await(as("a", inTurn(inScopeOf("s", inTurn(tenant(), as("b", tenant()))), tenant()))))
                .isEqualTo("s b a");
    }

    @Test
    @NeedsOwnSession("it sets a value for the session")
    void thatMayBeTheSessionsOwnValueOrAnEmptyOne() {
        Mono<String> paths = text("'<' || current_setting('search_path') || '>'");
        Mono<String> other = paths.contextWrite(ServerSettings.of("search_path", "x")::addTo);
        Mono<String> work = inTurn(
                run("select set_config('search_path', '', false)"), REQUIRED.run(inTurn(other, paths)), other, paths);

        assertThat(await(TransactionScope.session().run(work))).isEqualTo("<x> <> <x> <>");
    }

    @Test
    void aRollbackToASavepointLosesAndLeavesNothing() {
        Mono<String> failing = NESTED.run(as("b", run("select 1 / 0"))).onErrorComplete();
        Mono<String> kept = NESTED.run(as("b", tenant()));

        assertThat(await(REQUIRED.run(
                        inTurn(as("a", tenant()), failing, as("b", tenant()), failing, tenant(), kept, tenant()))))
                .isEqualTo("a b - b -");
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "set local app.tenant = 'x'",
                "select set_config('app.' || 'tenant', 'x', true)",
                "do $$ begin execute 'set local app.ten' || 'ant = x'; end $$"
            })
    void whatAStatementDoesToThemLastsOnlyForThatStatement(String sql) {
        assertThat(await(as("a", REQUIRED.run(inTurn(run(sql), tenant()))))).isEqualTo("a");
        assertThat(await(REQUIRED.run(inTurn(as("a", run(sql)), as("a", tenant()), tenant()))))
                .isEqualTo("a -");
    }

    @Test
    void everyKindOfWriteHasThem() {
        createNotes();
        Query insert = db.sql("insert into note (id) values (:id)");
        Flux<Note> many = Flux.range(0, path == Path.PIPELINED ? 2_500 : 30).map(Note::new);
        Mono<Void> writes = Mono.when(
                as("a", insert.bind("id", 10_000).defer()),
                as(
                        "b",
                        db.batch(insert.bind("id", 20_000), insert.bind("id", 20_001))
                                .execute()),
                as("c", insert.updateEach(many.map(note -> new Note(30_000 + note.id)))),
                as("d", db.copyInto("note", many.map(note -> new Note(40_000 + note.id)))),
                as("e", db.script("insert into note (id) values (50000);").run()),
                insert.bind("id", 60_000).defer());

        for (Mono<Void> work : List.of(writes, REQUIRED.run(writes))) {
            await(work);

            assertThat(notes()).containsExactly("-:6", "a:1", "b:2", "c:3", "d:4", "e:5");
            pg.execute("delete from note");
        }
    }

    @Test
    void eachPieceOfAStreamHasThem() {
        Flux<String> rows = db.sql("select " + TENANT + " from generate_series(1, 3000)").mapTo(String.class).stream()
                .contextWrite(ServerSettings.of("app.tenant", "a")::addTo);
        Mono<List<String>> seen = rows.index()
                .concatMap(row -> row.getT1() % 100 == 0
                        ? as("b", tenant()).map(inner -> row.getT2() + inner)
                        : Mono.just(row.getT2()))
                .distinct()
                .collectList();

        assertThat(await(seen)).containsExactly("ab", "a");
        assertThat(await(REQUIRED.run(seen))).containsExactly("ab", "a");
    }

    @Test
    void aNestedScopeCanStillReadAWindowOfItsParentsStream() {
        Flux<Integer> rows = db.sql("select generate_series(1, 2000)").mapTo(Integer.class).stream();
        Mono<List<String>> seen = rows.window(700)
                .concatMap(window ->
                        NESTED.run(tenant().flatMap(first -> window.count().map(n -> first + n))))
                .collectList();

        assertThat(await(as("a", REQUIRED.run(seen)))).containsExactly("a700", "a700", "a600");
    }

    @Test
    void alsoIfItCallsAProcedureThatMayChangeThem() {
        pg.execute("create procedure p() language sql as $$ select set_config('app.tenant', 'x', true) $$");
        Flux<String> rows = db.sql("select t from tenant_rows").mapTo(String.class).stream();
        pg.execute("create view tenant_rows as select " + TENANT + " as t from generate_series(1, 600)");
        Mono<List<String>> seen = rows.window(300)
                .concatMap(window -> NESTED.run(
                        run("call p()").repeat(1).thenMany(window).distinct().collectList()))
                .<String>flatMapIterable(all -> all)
                .collectList();

        assertThat(await(as("a", REQUIRED.timeout(Duration.ofSeconds(10)).run(seen))))
                .containsExactly("a", "a");
    }

    @Test
    @NeedsOwnSession("it looks at the session afterwards")
    void aScriptThatChangesThemLeavesNothingInItsSession() {
        Mono<String> script =
                as("a", db.script("set app.tenant = 'x'; select 1;").run()).then(Mono.empty());

        assertThat(await(TransactionScope.session().run(inTurn(script, tenant()))))
                .isEqualTo("-");
    }

    @Test
    void aBatchWhoseMappingFailsIsAllOrNothing() {
        pg.execute("create table doc as select '{}'::jsonb as body");
        var failing = db.sql("select set_config('work_mem', '5MB', true)").map(row -> {
            throw new IllegalStateException("unmappable");
        });
        Query merge = db.sql("insert into t select 2 from doc where body || :more <> '{}'")
                .bind("more", "{\"a\":1}");

        failureOf(as(
                "a",
                db.batch(db.sql("insert into t values (1)"), failing, merge).execute()));

        assertThat(ids()).isIn(List.of(), List.of(1, 2));
    }

    @Test
    void eachStatementAndPieceIsReadInItsOwnZone() {
        String sql = "select timestamp '2020-06-01 21:00' from generate_series(1, :rows)";
        ServerSettings tokyo = ServerSettings.of("TimeZone", "Asia/Tokyo");
        Instant inTokyo = Instant.parse("2020-06-01T12:00:00Z");
        Mono<Instant> clients = DatabaseClient.create(path.clients(pg.pool()))
                .sql(sql)
                .bind("rows", 1)
                .mapValue(Instant.class)
                .one();
        Instant atHome = await(clients);
        Mono<List<Instant>> both = Flux.concat(
                        clients.contextWrite(tokyo::addTo), clients, clients.contextWrite(tokyo::addTo))
                .collectList();
        Flux<Instant> streamed = db.sql(sql).bind("rows", 600).mapTo(Instant.class).stream()
                .contextWrite(tokyo::addTo)
                .index()
                .concatMap(row -> (row.getT1() % 10 == 0 ? tenant() : Mono.empty()).thenReturn(row.getT2()), 0);

        assertThat(await(both)).containsExactly(inTokyo, atHome, inTokyo);
        assertThat(await(REQUIRED.run(both))).containsExactly(inTokyo, atHome, inTokyo);
        assertThat(await(REQUIRED.run(streamed.distinct().collectList()))).containsExactly(inTokyo);
    }

    @Test
    void theCommitHasTheOwners() {
        createNotes();
        pg.execute(
                "create function log() returns trigger language plpgsql as"
                        + " 'begin insert into note (id) values (new.id * 10000); return null; end'",
                "create constraint trigger late after insert on t deferrable initially deferred"
                        + " for each row execute function log()");

        await(as("owner", REQUIRED.run(as("inner", insert(1)))));
        await(REQUIRED.run(as("inner", db.sql("insert into t values (2)").defer())));
        await(inScopeOf("scope", inScopeOf("inner", insert(3))));
        await(as("alone", insert(4)));

        assertThat(notes()).containsExactly("-:2", "alone:4", "owner:1", "scope:3");
    }

    @Test
    void everyAttemptHasThem() {
        AtomicInteger attempts = new AtomicInteger();
        Mono<String> conflict = run("do $$ begin raise sqlstate '40001'; end $$");
        Mono<String> work = tenant().delayUntil(it -> attempts.incrementAndGet() < 3 ? conflict : Mono.empty());

        assertThat(await(as("a", REQUIRED.retry(RetryPolicy.onConflict()).run(work))))
                .isEqualTo("a");
        assertThat(attempts).hasValue(3);
    }

    @Test
    void sharedReadsNeverMixThem() {
        db = db.sharedReads();

        List<String> wrong = await(Flux.range(0, 600)
                .flatMap(
                        n -> (n % 3 == 0 ? tenant() : as("t" + n, tenant()))
                                .filter(seen -> !seen.equals(n % 3 == 0 ? "-" : "t" + n)),
                        32)
                .collectList());

        assertThat(wrong).isEmpty();
    }

    @Test
    void eachSchemaHasItsOwnTablesAndTypes() {
        db = path.database(pg.pool(1));
        try (TestDatabase other = pg.server().newDatabase()) {
            pg.execute("create table doc as select '{\"a\": 1}'::jsonb as body");
            other.execute("create table doc as select 'text ' as body");
            Mono<String> merged = db.sql("select (body || :more)::text from doc")
                    .bind("more", "{\"z\":1}")
                    .mapTo(String.class)
                    .one();
            Mono<String> there = merged.contextWrite(ServerSettings.of("search_path", other.schema())::addTo);
            String here = "{\"a\": 1, \"z\": 1}";

            PLACES.forEach(place -> assertThat(await(place.apply(inTurn(there, merged, there, merged))))
                    .isEqualTo("text {\"z\":1} " + here + " text {\"z\":1} " + here));
        }
    }

    @Test
    void aRoleComesAfterTheSettingsThatItMayNotMakeAndGoesBeforeThem() {
        String role = pg.asOrdinaryRole().schema() + "_app";
        ServerSettings settings = ServerSettings.of("role", role).and("log_statement", "ddl");
        Mono<String> who = text("(current_user = session_user) || current_setting('log_statement')");

        PLACES.forEach(place -> assertThat(await(place.apply(inTurn(who.contextWrite(settings::addTo), who))))
                .isEqualTo("falseddl truenone"));
    }

    @Test
    void aTimeoutStopsOnlyItsOwnStatement() {
        ServerSettings hurried = ServerSettings.of("statement_timeout", "200ms");
        Mono<String> slow = run("select pg_sleep(0.4)");

        assertThat(sqlState(failureOf(slow.contextWrite(hurried::addTo)))).isEqualTo("57014");
        await(REQUIRED.run(tenant().contextWrite(hurried::addTo).then(slow)));
    }

    @Test
    @NeedsOwnSession("it counts the session's statements")
    void tenantsShareTheirStatementsAndCostNoRoundTrip() {
        db = path.database(pg.relayedPool(1));
        Mono<String> prepared = text("select count(*) from pg_prepared_statements");
        Mono<String> read = db.sql("select " + TENANT + " where 1 = :one")
                .bind("one", 1)
                .mapTo(String.class)
                .one();
        await(as("first", read.repeat(1).then(prepared)));
        String before = await(prepared);

        await(Flux.range(0, 200).concatMap(n -> as("t" + n, read)).then());

        assertThat(await(prepared)).isEqualTo(before);
        assertThat(List.of(
                        roundTrips(as("a", read)),
                        roundTrips(REQUIRED.run(inTurn(as("a", read), as("b", read), read))),
                        roundTrips(as("a", REQUIRED.run(inTurn(read, read))))))
                .isEqualTo(path == Path.PIPELINED ? List.of(1, 4, 3) : List.of(4, 8, 5));
    }

    private int roundTrips(Mono<?> work) {
        await(work);
        pg.relay().resetRoundTrips();
        await(work);
        return pg.relay().roundTrips();
    }

    @Test
    void nothingStaysAfterACancelOrAFailure() {
        db = path.database(pg.pool(1));
        Mono<String> slow = run("select pg_sleep(30)").timeout(Duration.ofMillis(150));

        for (Mono<String> work : List.of(slow, run("select 1 / 0"), text("null").thenReturn(""))) {
            PLACES.forEach(place -> {
                await(as("a", place.apply(work)).onErrorComplete());
                assertThat(await(tenant())).isEqualTo("-");
            });
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"'; drop table t; --", "a\\'b\"c", "$1 :name ?", " ", "héllo 😀\n", "default"})
    void valuesStayValues(String value) {
        PLACES.forEach(
                place -> assertThat(await(as(value, place.apply(tenant())))).isEqualTo(value));
    }

    @Test
    void aSettingThatTheServerRefusesKeepsItsStatementFromRunning() {
        for (Mono<?> work : List.of(insert(1), REQUIRED.run(insert(1)))) {
            assertThat(failureOf(work.contextWrite(ServerSettings.of("no_such", "x")::addTo)))
                    .hasMessageContaining("no_such");
        }
        assertThat(ids()).isEmpty();
    }

    @Test
    void workThatCannotHaveThemIsRefused() {
        Database h2 = Database.of(ConnectionFactories.get("r2dbc:h2:mem:///tenants"));
        Mono<Long> elsewhere = h2.sql("select 1").update();

        for (Mono<?> work : List.of(
                elsewhere,
                REQUIRED.run(elsewhere),
                REQUIRED.run(h2.sql("select 1").defer()),
                run("vacuum t"),
                db.script("insert into t values (1)").statementByStatement().run())) {
            assertThat(failureOf(as("a", work)))
                    .isInstanceOf(ScopeViolationException.class)
                    .hasMessageContaining("app.tenant");
        }
        assertThat(ids()).isEmpty();
    }

    @Test
    void badNamesAndValuesAreRefusedAtOnce() {
        for (String name : List.of("", "app.", "a b", "x;y", "Client_Encoding", "transaction_read_only")) {
            assertThatIllegalArgumentException().as(name).isThrownBy(() -> ServerSettings.of(name, "x"));
        }
        for (String value : List.of("a\0b", "a\ud800")) {
            assertThatIllegalArgumentException().isThrownBy(() -> ServerSettings.of("app.tenant", value));
        }
    }

    @Test
    void aContextTellsItsSettings() {
        Context outer =
                ServerSettings.of("app.tenant", "a").and("App.User", "ann").addTo(Context.empty());
        Mono<ServerSettings> inside = Mono.deferContextual(context -> Mono.just(ServerSettings.in(context)));

        ServerSettings seen = await(inScopeOf("b", inside).contextWrite(outer));

        assertThat(seen.asMap()).isEqualTo(Map.of("app.tenant", "b", "App.User", "ann"));
        assertThat(seen.asMap().get("APP.user")).isEqualTo("ann");
        assertThat(seen.toString()).contains("app.user").doesNotContain("ann");
        assertThat(ServerSettings.in(Context.empty()).asMap()).isEmpty();
    }
}
