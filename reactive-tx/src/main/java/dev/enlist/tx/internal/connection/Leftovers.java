package dev.enlist.tx.internal.connection;

import dev.enlist.tx.internal.source.Source;
import dev.enlist.tx.spi.wire.SessionReports;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ValidationDepth;
import java.time.Duration;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** What another library can leave on a connection that it gives back: a statement that still runs, or a transaction. */
final class Leftovers {

    private Leftovers() {}

    /**
     * Waits for a leftover statement and rolls back a leftover transaction. Returns null if the connection is already
     * clean. Without this, work would wait behind the statement, where no queue sees it, or would join the transaction
     * and commit it.
     */
    static @Nullable Mono<Void> clear(Source source, Connection lent, @Nullable SessionReports reports) {
        boolean busy = reports != null && reports.isBusy();
        if (!busy && !source.isInTransaction(lent)) {
            return null;
        }
        return Flux.defer(() -> busy ? lent.validate(ValidationDepth.REMOTE) : Mono.empty())
                .thenEmpty(Flux.defer(() -> source.isInTransaction(lent) ? lent.rollbackTransaction() : Mono.empty()))
                .timeout(Duration.ofMillis(ConnectionReturn.STUCK_MILLIS))
                .onErrorResume(
                        TimeoutException.class, stuck -> cancel(source, lent).then(Mono.error(stuck)));
    }

    /** The connection is about to be closed. After that its statement would run on, and nothing could stop it. */
    private static Mono<Void> cancel(Source source, Connection lent) {
        Mono<Void> request = source.dialect().cancelStatement(source.factory(), lent);
        return request == null
                ? Mono.empty()
                : request.timeout(Duration.ofMillis(Flight.LONGEST_STOP_MILLIS)).onErrorComplete();
    }
}
