package dev.enlist.tx.spi;

import dev.enlist.tx.internal.Session;
import io.r2dbc.spi.Connection;
import java.time.Duration;
import java.util.function.Function;
import reactor.core.publisher.Mono;

/** A connection beneath a database's pool, for questions that must be answered while the pool has none to lend. */
public final class SideConnection {

    private static final Duration PATIENCE = Duration.ofSeconds(10);

    private final Session session;

    private SideConnection(Session session) {
        this.session = session;
    }

    /** Subscribing runs the work. The connection opens at its first call, and closes however the work ends. */
    public static <T> Mono<T> using(Source source, Function<SideConnection, Mono<T>> work) {
        return Mono.defer(() -> Session.using(
                Session.beneathPool(source), PATIENCE, session -> work.apply(new SideConnection(session))));
    }

    /** Subscribing runs plain R2DBC calls, for 10 seconds at most, even if cancelled. Make one call at a time. */
    public <T> Mono<T> call(Function<Connection, Mono<T>> work) {
        return session.call(work);
    }
}
