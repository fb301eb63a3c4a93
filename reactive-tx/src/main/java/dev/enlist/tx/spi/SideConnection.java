package dev.enlist.tx.spi;

import io.r2dbc.spi.Connection;
import java.util.function.Function;
import reactor.core.publisher.Mono;

/** A connection outside any transaction, which opens at its first call. */
public interface SideConnection {

    /** Subscribing runs plain R2DBC calls, for a limited time, even if cancelled. Make one call at a time. */
    <T> Mono<T> call(Function<Connection, Mono<T>> work);
}
