package dev.enlist.test;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.r2dbc.spi.ConnectionFactories;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.R2dbcException;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.SQLException;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;

@ExtendWith(PostgresExtension.class)
class TestDatabaseTest {

    @Test
    void everyWayToConnectReachesTheSchema(TestDatabase db) throws SQLException {
        for (ConnectionFactory factory :
                List.of(db.pool(), db.unpooled(), db.relayedPool(1), ConnectionFactories.get(db.r2dbcUrl()))) {
            assertThat(Sql.run(factory, "select current_schema()")).isEqualTo(db.schema());
            assertThat(Sql.run(factory, "show application_name")).isEqualTo(db.schema());
        }
        try (Connection jdbc = DriverManager.getConnection(db.jdbcUrl())) {
            assertThat(jdbc.getSchema()).isEqualTo(db.schema());
        }
    }

    @Test
    void closingDropsTheSchemaThoughALeakedConnectionHoldsALock(TestDatabase db) {
        TestDatabase other = db.server().newDatabase();
        other.execute("create table item (id int)");
        Sql.run(Sql.open(other.pool()), "begin; lock table item");
        assertThatThrownBy(() -> db.execute("select from item")).isInstanceOf(R2dbcException.class);
        other.close();
        assertThat(db.queryList("select nspname from pg_namespace", String.class))
                .contains(db.schema())
                .doesNotContain(other.schema());
    }

    @Test
    void oneDatabaseAfterAnotherIsWatchedByOneSession(TestDatabase db) {
        String monitors = "select pid from pg_stat_activity where application_name = 'enlist_monitor'";
        db.server().newDatabase().close();
        List<Integer> before = db.queryList(monitors, Integer.class);
        try (TestDatabase next = db.server().newDatabase()) {
            assertThat(next.queryList(monitors, Integer.class)).isNotEmpty().isSubsetOf(before);
        }
    }

    @Test
    void helpersReadValuesAndExplainAWrongShape(TestDatabase db) {
        assertThat(db.queryLong("select 7")).isEqualTo(7);
        assertThat(db.queryList("values (1), (null)", Integer.class)).containsExactly(1, null);
        assertThatThrownBy(() -> db.queryLong("values (1), (2)")).hasMessageContaining("2 rows");
        assertThatThrownBy(() -> db.queryLong("select null::int")).hasMessageContaining("NULL");
    }

    @Test
    void helpersCanHoldALockAndWatchAnotherConnectionWaitForIt(TestDatabase db) {
        db.execute("create table item (id int)", "begin", "lock table item");
        CompletableFuture<String> count = Sql.start(db.pool(), "select count(*) from item");
        db.awaitLockWait();
        assertThat(count).isNotDone();
        db.execute("commit");
        assertThat(count).succeedsWithin(Await.LIMIT).isEqualTo("0");
    }

    @Test
    void terminatingBackendsFailsARunningStatementAndSparesTheHelpers(TestDatabase db) {
        long helper = db.queryLong("select pg_backend_pid()");
        CompletableFuture<String> sleep = Sql.start(db.pool(), "select pg_sleep(600), 'it''s'");
        db.awaitRunning("PG_SLEEP(600), 'it''s'");
        assertThat(db.terminateBackends()).isEqualTo(1);
        assertThat(sleep).failsWithin(Await.LIMIT).withThrowableThat().withCauseInstanceOf(R2dbcException.class);
        assertThat(db.queryLong("select pg_backend_pid()")).isEqualTo(helper);
    }
}
