package dev.enlist.conformance.replicas;

import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.ConnectionFactoryMetadata;
import io.r2dbc.spi.R2dbcNonTransientResourceException;
import java.util.concurrent.atomic.AtomicInteger;
import reactor.core.publisher.Mono;

/** Counts what a router does to a pool. It can refuse, to spare a test the restart of a server. */
final class Counted implements ConnectionFactory {

    final AtomicInteger asked = new AtomicInteger();
    final AtomicInteger cancelled = new AtomicInteger();

    private final ConnectionPool pool;
    private volatile boolean down;

    Counted(ConnectionPool pool) {
        this.pool = pool;
    }

    Counted refusing() {
        down = true;
        return this;
    }

    @Override
    public Mono<Connection> create() {
        return Mono.defer(() -> {
            asked.incrementAndGet();
            return down
                    ? Mono.error(new R2dbcNonTransientResourceException("The server is down.", "08003"))
                    : pool.create().doOnCancel(cancelled::incrementAndGet);
        });
    }

    @Override
    public ConnectionFactoryMetadata getMetadata() {
        return pool.getMetadata();
    }
}
