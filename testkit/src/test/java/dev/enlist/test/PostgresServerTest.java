package dev.enlist.test;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.r2dbc.spi.ConnectionFactories;
import io.r2dbc.spi.R2dbcException;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.SQLException;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;

@ExtendWith(PostgresExtension.class)
@Tag("slow")
class PostgresServerTest {

    @Test
    void keepsItsPortSettingsAndDataUntilClosed() {
        PostgresServer server = PostgresServer.builder()
                .setting("cluster_name", "it's \"a\" $name")
                .setting("work_mem", "5MB")
                .start();
        Path data;
        try (server;
                TestDatabase db = server.newDatabase()) {
            data = Path.of(show(db, "data_directory"));
            db.execute("create unlogged table volatile as select 1", "create table item as select 1");
            assertThat(Sql.run(db.pool(), "select count(*) from item")).isEqualTo("1");

            server.stop();
            assertThatThrownBy(() -> Sql.run(db.unpooled(), "select 1")).isInstanceOf(R2dbcException.class);
            server.start();
            db.assertClean();
            assertThat(db.queryLong("select count(*) from volatile")).isEqualTo(1);
            assertThat(show(db, "cluster_name")).isEqualTo("it's \"a\" $name");
            assertThat(show(db, "synchronous_commit")).isEqualTo("on");
            assertThat(show(db, "work_mem")).isEqualTo("5MB");
            assertThat(show(db, "listen_addresses")).isEqualTo("127.0.0.1");
            assertThat(show(db, "deadlock_timeout")).isEqualTo("100ms");

            db.execute("insert into item values (2)");
            server.kill();
            server.start();
            assertThat(db.queryLong("select count(*) from item")).isEqualTo(2);
            assertThat(db.queryLong("select count(*) from volatile"))
                    .as("only crash recovery empties an unlogged table")
                    .isZero();
            assertThatThrownBy(server::promote).hasMessageContaining("not a standby");
        }
        assertThat(data).doesNotExist();
        assertThatThrownBy(server::start).hasMessageContaining("closed");
    }

    @Test
    void aStandbyStreamsFallsBehindAndTakesOver() {
        try (PostgresServer primary = PostgresServer.builder().start();
                PostgresServer standby = primary.standby();
                TestDatabase db = primary.newDatabase()) {
            TestDatabase replica = db.on(standby);
            db.execute("create table item as select 1");
            standby.awaitReplay();
            assertThat(Sql.run(replica.pool(), "select count(*) from item")).isEqualTo("1");
            assertThatThrownBy(() -> replica.execute("delete from item")).hasMessageContaining("read-only");

            standby.pauseReplay();
            db.execute("insert into item values (2)");
            String written = db.queryList("select pg_current_wal_flush_lsn()::text", String.class)
                    .get(0);
            db.await(
                    "the standby to receive the row",
                    () -> replica.queryLong("select pg_last_wal_receive_lsn() - '" + written + "'") >= 0);
            assertThat(replica.queryLong("select count(*) from item")).isEqualTo(1);
            standby.resumeReplay();
            standby.awaitReplay();

            primary.kill();
            standby.promote();
            replica.execute("insert into item values (3)");
            assertThat(replica.queryLong("select count(*) from item")).isEqualTo(3);
            db.assertClean();
        }
    }

    @Test
    void requiresScramAndTlsWhenAskedAndSoDoesItsStandby() throws SQLException {
        try (PostgresServer server =
                        PostgresServer.builder().scram("it's a \\ p@ss&").tls().start();
                PostgresServer standby = server.standby();
                TestDatabase db = server.newDatabase()) {
            String encrypted = "select ssl from pg_stat_ssl where pid = pg_backend_pid()";
            assertThat(Sql.run(db.pool(), encrypted)).isEqualTo("true");
            assertThat(Sql.run(db.relayedPool(1), "select system_user")).isEqualTo("scram-sha-256:postgres");
            assertThat(Sql.run(db.on(standby).pool(), encrypted)).isEqualTo("true");
            try (Connection jdbc = DriverManager.getConnection(server.jdbcUrl())) {
                assertThat(jdbc.isValid(30)).isTrue();
            }

            String wrongPassword = server.r2dbcUrl().replaceFirst("postgres:[^@]*@", "postgres:wrong@");
            assertThatThrownBy(() -> Sql.open(ConnectionFactories.get(wrongPassword)))
                    .hasStackTraceContaining("password authentication failed");
            String plain = server.r2dbcUrl().replaceFirst("\\?.*", "");
            assertThatThrownBy(() -> Sql.open(ConnectionFactories.get(plain))).hasStackTraceContaining("no encryption");
            db.assertClean();
        }
    }

    @Test
    void aBadSettingIsNamed() {
        assertThatThrownBy(() ->
                        PostgresServer.builder().setting("work_memm", "1MB").start())
                .hasMessageContaining("unrecognized configuration parameter \"work_memm\"");
        assertThatThrownBy(() -> PostgresServer.builder().setting("port", "1")).hasMessageContaining("port()");
    }

    @Test
    void anExternalServerIsUsedWithoutItsPoolOrSchemaAndIsNeverStopped(TestDatabase outer) {
        PostgresServer server = PostgresServer.external(outer.r2dbcUrl().replaceFirst(":", ":pool:"));
        try (TestDatabase db = server.newDatabase()) {
            assertThat(db.r2dbcUrl()).doesNotContain(":pool:", outer.schema());
            assertThat(Sql.run(db.pool(), "select current_schema()")).isEqualTo(db.schema());
            db.assertClean();
        }
        assertThat(server.isEmbedded()).isFalse();
        assertThatThrownBy(server::restart).hasMessageContaining("PostgresServer.builder()");
        server.close();
        assertThat(outer.queryLong("select 1")).isEqualTo(1);
    }

    @Test
    void aBadExternalUrlIsRefusedWithoutShowingItsPassword() {
        assertThatThrownBy(() -> PostgresServer.external("jdbc:postgresql://localhost/shop?password=secret"))
                .hasMessageContaining("ENLIST_R2DBC_URL")
                .hasMessageNotContaining("secret");
    }

    private static String show(TestDatabase db, String setting) {
        return db.queryList("show " + setting, String.class).get(0);
    }
}
