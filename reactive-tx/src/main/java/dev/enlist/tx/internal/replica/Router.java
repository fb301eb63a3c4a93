package dev.enlist.tx.internal.replica;

import dev.enlist.tx.ReplicaRouter;
import dev.enlist.tx.WalPosition;
import dev.enlist.tx.internal.source.Diverting;
import dev.enlist.tx.internal.source.Source;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.ConnectionFactoryMetadata;
import io.r2dbc.spi.Wrapped;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import reactor.core.publisher.Mono;

/**
 * A replica router with its settings. It unwraps to the primary, because a commit whose answer was lost must be looked
 * up there.
 */
public final class Router implements ReplicaRouter, Diverting, Wrapped<ConnectionFactory> {

    private static final Duration LONGEST = Duration.ofDays(365);

    private final Source primary;
    private final List<Source> standbys;
    private final Duration patience;
    private final Duration catchUp;
    private final Duration maxLag;
    private final Routing routing;

    private Router(Source primary, List<Source> standbys, Duration patience, Duration catchUp, Duration maxLag) {
        this.primary = primary;
        this.standbys = standbys;
        this.patience = patience;
        this.catchUp = catchUp;
        this.maxLag = maxLag;
        this.routing = new Routing(primary, standbys, patience, catchUp, maxLag);
    }

    public static Router of(ConnectionFactory primary, ConnectionFactory... standbys) {
        Source writer = checked(primary, "The primary");
        List<Source> readers = new ArrayList<>();
        for (ConnectionFactory standby : standbys) {
            readers.add(checked(standby, "Standby " + (readers.size() + 1)));
        }
        return new Router(
                writer, List.copyOf(readers), Duration.ofSeconds(1), Duration.ofMillis(100), Duration.ofSeconds(30));
    }

    @Override
    public ReplicaRouter standbyTimeout(Duration limit) {
        return new Router(primary, standbys, checked(limit, "standbyTimeout", 1), catchUp, maxLag);
    }

    @Override
    public ReplicaRouter catchUpTimeout(Duration limit) {
        return new Router(primary, standbys, patience, checked(limit, "catchUpTimeout", 0), maxLag);
    }

    @Override
    public ReplicaRouter maxLag(Duration limit) {
        return new Router(primary, standbys, patience, catchUp, checked(limit, "maxLag", 1));
    }

    @Override
    public Mono<WalPosition> position() {
        return Routing.position(this).map(Lsn::toString).map(WalPosition::parse);
    }

    @Override
    public Mono<Connection> create() {
        return routing.create();
    }

    @Override
    public ConnectionFactoryMetadata getMetadata() {
        return unwrap().getMetadata();
    }

    @Override
    public ConnectionFactory unwrap() {
        return primary.factory();
    }

    @Override
    public String toString() {
        return "ReplicaRouter[standbys=" + standbys.size() + "]";
    }

    private static Source checked(ConnectionFactory factory, String role) {
        Source source = Source.of(factory);
        if (!source.isPostgres()) {
            throw new IllegalArgumentException(
                    role + " is " + factory.getMetadata().getName()
                            + ", and routing needs PostgreSQL. Use that driver's own support for replicas.");
        }
        if (source.diverts()) {
            throw new IllegalArgumentException(role + " is itself a ReplicaRouter. Give all the pools to one router.");
        }
        return source;
    }

    private static Duration checked(Duration limit, String option, long leastMillis) {
        if (limit.compareTo(Duration.ofMillis(leastMillis)) < 0) {
            throw new IllegalArgumentException(option + " is " + limit + ". Give " + leastMillis + " ms or more.");
        }
        return limit.compareTo(LONGEST) > 0 ? LONGEST : limit;
    }
}
