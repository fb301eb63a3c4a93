package dev.enlist.tx.internal.connection;

import dev.enlist.tx.Transaction;
import dev.enlist.tx.internal.source.PoolQueue;
import dev.enlist.tx.internal.support.Timers;
import dev.enlist.tx.internal.support.Wrappers;
import io.r2dbc.spi.Connection;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import reactor.core.Disposable;
import reactor.core.Disposables;
import reactor.core.publisher.Flux;
import reactor.util.Logger;
import reactor.util.Loggers;

/** Gives a connection back to its pool. It never fails or hangs. */
final class ConnectionReturn {

    /** How long giving a connection back may take before the connection is closed instead. */
    static final long STUCK_MILLIS = PoolQueue.LONGEST_RETURN_MILLIS;

    /** How long a result waits for its connection to go back. */
    private static final long TIMEOUT_MILLIS = 1_500;

    private static final Logger LOG = Loggers.getLogger(Transaction.class);

    private ConnectionReturn() {}

    /** Closes the physical connection. The pool finds it dead when it comes back, and frees its slot. */
    static void close(Connection connection) {
        Flux.defer(Wrappers.innermost(connection)::close)
                .subscribe(null, failure -> LOG.debug("Close failed", failure));
    }

    static CompletableFuture<Void> start(Connection connection) {
        CompletableFuture<Void> back = new CompletableFuture<>();
        Consumer<Throwable> failed = failure -> {
            LOG.warn("A connection could not be given back", failure);
            back.complete(null);
        };
        Flux.defer(connection::close).subscribe(null, failed, () -> back.complete(null));
        return back;
    }

    /** Runs the task when the connection is back, or when waiting for that has been given up. */
    static void await(Lease lease, Connection connection, CompletableFuture<Void> back, Runnable done) {
        if (back.isDone()) {
            done.run();
            return;
        }
        CompletableFuture<Void> waited = back.copy();
        Disposable patience = Timers.after(TIMEOUT_MILLIS, () -> waited.complete(null));
        // Closing the connection makes the pool's own clean-up fail, and the pool then frees the slot.
        Disposable limit = Timers.after(STUCK_MILLIS, () -> {
            if (!back.isDone()) {
                lease.sever(connection);
            }
        });
        var unused = back.thenRun(Disposables.composite(patience, limit)::dispose);
        unused = waited.thenRun(done);
    }
}
