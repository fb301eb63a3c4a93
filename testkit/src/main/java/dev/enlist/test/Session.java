package dev.enlist.test;

import io.r2dbc.postgresql.PostgresqlConnectionFactoryProvider;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactories;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.ConnectionFactoryOptions;
import io.r2dbc.spi.Result;
import io.r2dbc.spi.ValidationDepth;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.netty.resources.LoopResources;

/** One connection for blocking use. It opens on first use, and again after the server has closed it. */
final class Session implements AutoCloseable {

    private static final Duration LIMIT = Duration.ofMinutes(2);

    // Apart from the loops of the code under test, so that a stuck loop can still be diagnosed.
    private static final LoopResources LOOP = LoopResources.create("enlist-test-session", 1, true);

    private final ConnectionFactory factory;
    private @Nullable Connection connection;

    /** What makes a reused session one of the present test's, and whether the connection has had it. */
    private @Nullable String setUp;

    private boolean isSetUp;

    Session(String url, String applicationName) {
        factory = ConnectionFactories.get(ConnectionFactoryOptions.parse(url)
                .mutate()
                .option(PostgresqlConnectionFactoryProvider.APPLICATION_NAME, applicationName)
                .option(PostgresqlConnectionFactoryProvider.AUTODETECT_EXTENSIONS, false)
                .option(PostgresqlConnectionFactoryProvider.LOOP_RESOURCES, LOOP)
                .build());
    }

    static String literal(String text) {
        return "E'" + text.replace("\\", "\\\\").replace("'", "''") + "'";
    }

    void execute(String sql) {
        results(sql).concatMap(Result::getRowsUpdated).then().block(LIMIT);
    }

    <T> List<T> list(String sql, Class<T> type) {
        List<T> values = new ArrayList<>();
        results(sql)
                .concatMap(result -> result.map(row -> Optional.ofNullable(row.get(0, type))))
                .doOnNext(value -> values.add(value.orElse(null)))
                .then()
                .block(LIMIT);
        return values;
    }

    boolean isTrue(String sql) {
        return list(sql, Boolean.class).contains(true);
    }

    private Flux<Result> results(String sql) {
        return Flux.from(connection().createStatement(sql).execute());
    }

    private synchronized Connection connection() {
        if (connection == null
                || !Boolean.TRUE.equals(
                        Mono.from(connection.validate(ValidationDepth.LOCAL)).block(LIMIT))) {
            close();
            connection = Objects.requireNonNull(Mono.from(factory.create()).block(LIMIT));
            isSetUp = false;
        }
        if (!isSetUp && setUp != null) {
            send(connection, setUp);
        }
        isSetUp = true;
        return connection;
    }

    /** Makes it work in the schema from its next statement on. */
    synchronized Session enter(String schema, String applicationName) {
        setUp = "set search_path = " + schema + "; set application_name = " + literal(applicationName);
        isSetUp = false;
        return this;
    }

    /** Ends all that a test has left in it, or else closes it. */
    synchronized void leave() {
        if (connection != null && isSetUp) {
            try {
                send(connection, "rollback");
                send(connection, "discard all");
            } catch (RuntimeException lost) {
                close();
            }
        }
    }

    private static void send(Connection connection, String sql) {
        Flux.from(connection.createStatement(sql).execute())
                .concatMap(Result::getRowsUpdated)
                .blockLast(Await.LIMIT);
    }

    @Override
    public synchronized void close() {
        if (connection != null) {
            // Closing fails only if the connection is already gone.
            Mono.from(connection.close()).onErrorComplete().block(LIMIT);
            connection = null;
        }
    }
}
