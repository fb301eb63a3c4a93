package dev.enlist.conformance.statements;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.conformance.servers.NeedsOwnSession;
import dev.enlist.sql.Query;
import dev.enlist.sql.Rows;
import dev.enlist.tx.EnlistingConnectionFactory;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.pool.ConnectionPool;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.springframework.r2dbc.core.DatabaseClient;
import reactor.core.publisher.Mono;

/** A prepared statement means what its text would mean if it were sent anew. All runs share one session. */
@NeedsOwnSession("the driver prepares nothing behind the pooler")
class PreparedMeaningTest extends OnBothPaths {

    private ConnectionPool pool;
    private List<String> tenants;

    @BeforeEach
    void createTenants() {
        pool = pg.pool(1);
        db = path.database(pool);
        tenants = List.of(pg.schema() + "_a", pg.schema() + "_b");
        for (String tenant : tenants) {
            pg.execute(
                    "create schema " + tenant,
                    "create type " + tenant + ".unit as enum ('DAYS')",
                    "create table " + tenant + ".u as select 'DAYS'::" + tenant + ".unit as unit, '" + tenant
                            + "' as owner");
        }
    }

    @AfterEach
    void dropTenants() {
        tenants.forEach(tenant -> pg.execute("drop schema " + tenant + " cascade"));
    }

    private Rows<String> owner() {
        return db.sql("select unit, owner from u where unit = :unit")
                .bind("unit", TimeUnit.DAYS)
                .map(row -> row.get(1, String.class));
    }

    private void assertEachTenantIsServed(Function<String, Mono<String>> read) {
        for (int i = 0; i < 4; i++) {
            String tenant = tenants.get(i % 2);
            assertThat(await(REQUIRED.run(db.sql("select 1").update().then(read.apply(tenant)))))
                    .isEqualTo(tenant);
        }
    }

    @Test
    void aScopesSearchPathPicksTheTypes() {
        assertEachTenantIsServed(
                tenant -> REQUIRED.setting("search_path", tenant).run(owner().one()));
        assertEachTenantIsServed(tenant -> TransactionScope.nested()
                .setting("SEARCH_PATH", tenant)
                .run(owner().stream().single()));
    }

    @Test
    void aRolledBackSearchPathIsForgotten() {
        assertEachTenantIsServed(tenant -> REQUIRED.setting("search_path", tenant)
                .run(TransactionScope.nested()
                        .rollbackOnly()
                        .setting("search_path", tenants.get(0))
                        .run(owner().one())
                        .then(owner().one())));
    }

    @Test
    void aSearchPathSetInSqlPicksTheTypes() {
        Rows<String> owner = owner();
        assertEachTenantIsServed(
                tenant -> db.sql("set local search_path = " + tenant).update().then(owner.one()));
        assertEachTenantIsServed(tenant -> db.batch(
                        db.sql("select set_config('search_path', :to, true)").bind("to", tenant), owner)
                .execute()
                .map(all -> all.get(owner).get(0)));
    }

    @Test
    void anotherClientGetsTheScopesSearchPath() {
        DatabaseClient client = DatabaseClient.create(EnlistingConnectionFactory.of(pool));
        Mono<String> read = client.sql("select unit, owner from u where 1 = :one;")
                .bind("one", 1)
                .map(row -> row.get(1, String.class))
                .one();

        assertEachTenantIsServed(
                tenant -> REQUIRED.setting("search_path", tenant).run(read));
    }

    @Test
    void soDoesOneSetInABlockOrByAnotherClient() {
        DatabaseClient client = DatabaseClient.create(EnlistingConnectionFactory.of(pool));

        assertEachTenantIsServed(tenant -> db.sql("do $$ begin set local search_path = " + tenant + "; end $$")
                .update()
                .then(owner().one()));
        assertEachTenantIsServed(
                tenant -> client.sql("set local search_path = " + tenant).then().then(owner().one()));
        assertEachTenantIsServed(tenant -> client.sql("select set_config('search_path', :to, true)")
                .bind("to", tenant)
                .then()
                .then(owner().one()));
        assertEachTenantIsServed(tenant -> client.sql("select 1 in (:others), set_config('search_path', :to, true)")
                .bind("others", List.of(1, 2, 3, 4, 5, 6, 7, 8, 9, 10))
                .bind("to", tenant)
                .then()
                .then(owner().one()));
    }

    @Test
    void aLiteralIsReadInTheZoneThatAFunctionHasSet() {
        pg.execute(
                "create function zone(name text) returns text language sql as $$select set_config('TimeZone', name, true)$$");
        Mono<Long> hour = db.sql("select extract(epoch from '1970-01-01 12:00'::timestamptz)::bigint / :unit")
                .bind("unit", 3_600)
                .mapTo(Long.class)
                .one();
        Function<String, Mono<Long>> hourIn = zone -> REQUIRED.run(
                db.sql("select zone(:name)").bind("name", zone).update().then(hour));

        assertThat(await(hourIn.apply("Europe/Berlin"))).isEqualTo(11);
        assertThat(await(hourIn.apply("Asia/Tokyo"))).isEqualTo(3);
    }

    @Test
    void aLiteralIsReadUnderThePresentSettings() {
        Mono<Long> hour = db.sql("select extract(epoch from '1970-01-01 12:00'::timestamptz)::bigint / :unit")
                .bind("unit", 3_600)
                .mapTo(Long.class)
                .one();
        Mono<Long> month = db.sql("select extract(month from '01/02/2020'::date)::bigint * :one")
                .bind("one", 1)
                .mapTo(Long.class)
                .one();

        assertThat(await(REQUIRED.setting("TimeZone", "UTC").run(hour))).isEqualTo(12);
        assertThat(await(REQUIRED.setting("TimeZone", "Asia/Tokyo").run(hour))).isEqualTo(3);
        assertThat(await(REQUIRED.run(
                        db.sql("set local time zone 'Europe/Berlin'").update().then(hour))))
                .isEqualTo(11);
        assertThat(await(REQUIRED.setting("DateStyle", "ISO, MDY").run(month))).isEqualTo(1);
        assertThat(await(REQUIRED.setting("DateStyle", "ISO, DMY").run(month))).isEqualTo(2);
    }

    @Test
    void nowIsReadAnewEachTime() {
        pg.execute("create table log (at timestamptz, n int)");
        for (Query write : List.of(
                db.sql("insert into log values ('now')"),
                db.sql("insert into log values (timestamptz ' NOW', :n)").bind("n", 1),
                db.sql("insert into log values (lower($$[now,)$$::tstzrange), :n)")
                        .bind("n", 1))) {
            await(write.update().repeat(2).then());
        }

        assertThat(pg.queryLong("select count(distinct at) from log")).isEqualTo(9);
    }

    @Test
    void aFinishedStatementDoesNotKeepItsTableFromAnotherClient() {
        DatabaseClient client = DatabaseClient.create(EnlistingConnectionFactory.of(pool));
        Rows<Integer> rows = db.sql("select id from t").mapTo(Integer.class);
        Mono<Long> fill =
                db.sql("insert into t select generate_series(1, 2000)").update();

        for (Mono<?> read :
                List.of(rows.list(), rows.stream().count(), rows.stream().next())) {
            await(REQUIRED.run(fill.then(read).then(client.sql("truncate t").then())));
            await(REQUIRED.run(fill.then(read)
                    .then(client.sql("select 1 / :one").bind("one", 1).then())
                    .then(client.sql("truncate t").then())));
        }

        assertThat(ids()).isEmpty();
    }
}
