package dev.enlist.jmh.harness;

import dev.enlist.test.TestDatabase;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** Where a scenario's tables are, in a form that can be handed to another JVM. It connects when it is first used. */
public final class Testbed implements AutoCloseable {

    final String name;
    final String serverUrl;
    final String jdbcUrl;

    /** The server's, or a relay's. */
    final int port;

    private @Nullable Connection connection;

    public Testbed(String name, String serverUrl, String jdbcUrl, int port) {
        this.name = name;
        this.serverUrl = serverUrl;
        this.jdbcUrl = jdbcUrl;
        this.port = port;
    }

    public static Testbed of(TestDatabase database, Scenario.Conditions conditions) {
        int port = database.server().port();
        if (conditions.isDelayed()) {
            database.relay().delay(Duration.ofMillis(1));
            port = database.relay().port();
        }
        String login = conditions == Scenario.Conditions.DEPLOYED
                ? database.asOrdinaryRole().r2dbcUrl()
                : database.server().r2dbcUrl();
        return new Testbed(database.schema(), login, database.jdbcUrl(), port);
    }

    /** The URL that the contenders log in with. */
    public String r2dbcUrl() {
        return serverUrl;
    }

    public void execute(String... sql) {
        try (Statement statement = statement()) {
            for (String each : sql) {
                statement.execute(each);
            }
        } catch (SQLException failure) {
            throw new IllegalStateException(failure);
        }
    }

    public long queryLong(String sql) {
        try (Statement statement = statement();
                ResultSet row = statement.executeQuery(sql)) {
            row.next();
            return row.getLong(1);
        } catch (SQLException failure) {
            throw new IllegalStateException(failure);
        }
    }

    private Statement statement() throws SQLException {
        connection = connection != null ? connection : DriverManager.getConnection(jdbcUrl);
        return connection.createStatement();
    }

    @Override
    public void close() {
        try {
            if (connection != null) {
                connection.close();
            }
        } catch (SQLException failure) {
            throw new IllegalStateException(failure);
        }
    }
}
