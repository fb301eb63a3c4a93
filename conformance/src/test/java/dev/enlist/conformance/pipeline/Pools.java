package dev.enlist.conformance.pipeline;

import dev.enlist.test.TestDatabase;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.pool.ConnectionPoolConfiguration;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactories;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.ConnectionFactoryMetadata;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** Pools of one connection, with options that the testkit's pools lack. */
public final class Pools {

    private Pools() {}

    /** The options are the driver's, as in a URL: {@code fetchSize=3&forceBinary=true}. */
    public static ConnectionPool withOptions(TestDatabase pg, String options) {
        return pg.track(new ConnectionPool(
                ofOne(ConnectionFactories.get(url(pg, options))).build()));
    }

    public static String url(TestDatabase pg, String options) {
        return pg.r2dbcUrl() + (pg.r2dbcUrl().contains("?") ? "&" : "?") + options;
    }

    static ConnectionPoolConfiguration.Builder ofOne(ConnectionFactory factory) {
        return ConnectionPoolConfiguration.builder(factory).initialSize(0).maxSize(1);
    }

    /** Runs the text as another library would, and emits its first column. */
    static Flux<String> plain(Connection connection, String sql) {
        return Flux.defer(() -> connection.createStatement(sql).execute())
                .concatMap(result -> result.map(row -> row.get(0, String.class)));
    }

    static Flux<String> plain(ConnectionFactory pool, String sql) {
        return Flux.usingWhen(pool.create(), connection -> plain(connection, sql), Connection::close);
    }

    /** A pool that lends a connection which the test also holds. */
    static ConnectionPool around(TestDatabase pg, Connection connection) {
        ConnectionFactory same = new ConnectionFactory() {
            @Override
            public Publisher<? extends Connection> create() {
                return Mono.just(connection);
            }

            @Override
            public ConnectionFactoryMetadata getMetadata() {
                return pg.unpooled().getMetadata();
            }
        };
        return pg.track(new ConnectionPool(ofOne(same).build()));
    }
}
