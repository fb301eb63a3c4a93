package dev.enlist.conformance.twophase;

import dev.enlist.test.TestDatabase;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.pool.ConnectionPoolConfiguration;
import io.r2dbc.spi.ConnectionFactories;
import io.r2dbc.spi.ConnectionFactoryOptions;
import io.r2dbc.spi.Option;
import java.util.Map;

/** Pools with one option changed. */
final class TunedPools {

    private TunedPools() {}

    static ConnectionPool as(String user, TestDatabase database) {
        return with(database, ConnectionFactoryOptions.USER, user, 1);
    }

    static ConnectionPool setting(String name, String value, TestDatabase database) {
        return with(database, Option.valueOf("options"), Map.of(name, value), 4);
    }

    static <T> ConnectionPool with(TestDatabase database, Option<T> option, T value, int size) {
        ConnectionFactoryOptions options = ConnectionFactoryOptions.parse(database.r2dbcUrl())
                .mutate()
                .option(option, value)
                .build();
        return database.track(new ConnectionPool(ConnectionPoolConfiguration.builder(ConnectionFactories.get(options))
                .initialSize(0)
                .maxSize(size)
                .build()));
    }
}
