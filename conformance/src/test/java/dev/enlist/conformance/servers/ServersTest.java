package dev.enlist.conformance.servers;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.enlist.test.CleanCheck;
import dev.enlist.test.PostgresExtension;
import dev.enlist.test.TestDatabase;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.pool.ConnectionPoolConfiguration;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactories;
import io.r2dbc.spi.ConnectionFactory;
import java.time.Duration;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.opentest4j.TestAbortedException;
import reactor.core.publisher.Flux;

@ExtendWith(PostgresExtension.class)
class ServersTest {

    private static final Duration LIMIT = Duration.ofSeconds(60);

    @Test
    void pgBouncerSharesOneServerConnectionAmongItsClientsInTheTestsSchema(TestDatabase db) {
        try (PgBouncerServer bouncer = PgBouncerServer.inFrontOf(db, 1)) {
            ConnectionPool first = bouncer.pool(1);
            ConnectionPool second = bouncer.pool(1);
            assertThat(query(first, "select pg_backend_pid()")).isEqualTo(query(second, "select pg_backend_pid()"));
            assertThat(query(first, "select current_schema()")).isEqualTo(db.schema());
            assertThat(query(first, "show application_name")).isEqualTo(db.schema());
        }
    }

    @Test
    void mariaDbGivesSeparateDatabasesWhosePoolsCanBeChecked() {
        MariaDbServer server = MariaDbServer.shared();
        ConnectionPool pool =
                new ConnectionPool(ConnectionPoolConfiguration.builder(ConnectionFactories.get(server.newDatabase()))
                        .maxSize(1)
                        .build());
        try {
            query(pool, "create table item (id int)");
            assertThat(query(pool, "show tables")).isEqualTo("item");
            assertThat(query(ConnectionFactories.get(server.newDatabase()), "show tables"))
                    .isNull();
            assertThat(query(pool, "select @@bind_address")).isEqualTo("127.0.0.1");
            CleanCheck.assertClean(pool);

            query(pool, "set autocommit = 0");
            assertThatThrownBy(() -> CleanCheck.assertClean(pool)).hasMessageContaining("auto-commit off");
        } finally {
            pool.disposeLater().block(LIMIT);
        }
    }

    @Test
    void aMissingServerSkipsTheTestUnlessServersAreRequired() {
        assertThatThrownBy(() -> ServerProcess.find("no-such-server", "none", false))
                .isInstanceOf(TestAbortedException.class)
                .hasMessageContaining("no-such-server is not installed");
        assertThatThrownBy(() -> ServerProcess.find("no-such-server", "none", true))
                .isInstanceOf(AssertionError.class)
                .hasMessageContaining("ENLIST_REQUIRE_SERVERS");
    }

    private static String query(ConnectionFactory factory, String sql) {
        return Flux.usingWhen(
                        factory.create(),
                        connection -> Flux.from(connection.createStatement(sql).execute())
                                .concatMap(result -> result.map(row -> String.valueOf(row.get(0)))),
                        Connection::close)
                .blockLast(LIMIT);
    }
}
