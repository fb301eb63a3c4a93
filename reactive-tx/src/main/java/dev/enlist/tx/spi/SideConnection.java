package dev.enlist.tx.spi;

import io.r2dbc.spi.Connection;
import java.util.function.Function;
import reactor.core.publisher.Mono;

/** A connection outside any transaction, which opens at its first call. */
public interface SideConnection {

    /**
     * Returns a Mono that runs plain R2DBC calls on the connection. Once subscribed, the work has a time limit, and
     * cancelling does not stop it. Make one call at a time.
     */
    <T> Mono<T> call(Function<Connection, Mono<T>> work);
}
