package dev.enlist.tx.internal.report;

import dev.enlist.tx.TransactionException;
import dev.enlist.tx.internal.connection.AbandonedStatements;
import dev.enlist.tx.internal.connection.AbandonedStatements.Running;
import dev.enlist.tx.internal.connection.Flight;
import dev.enlist.tx.internal.connection.Holders;
import dev.enlist.tx.internal.connection.Usage;
import dev.enlist.tx.internal.dialect.Dialect;
import dev.enlist.tx.internal.failure.Notes;
import dev.enlist.tx.internal.failure.StoppingException;
import dev.enlist.tx.internal.source.PoolQueue;
import dev.enlist.tx.internal.source.Source;
import dev.enlist.tx.internal.support.Timers;
import dev.enlist.tx.internal.text.Syntax;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;
import reactor.util.Logger;
import reactor.util.Loggers;

/**
 * Stops the work that is still open on a factory when the application ends. A server notices that its client has gone
 * only when it next reads or writes, so a statement would run on, with its locks, after the JVM's exit.
 */
public final class Shutdown {

    private static final Logger LOG = Loggers.getLogger("dev.enlist.shutdown");

    private static final long PERIOD_MILLIS = 20;

    /** Enough to stop a statement, and then to roll back, even if each meets a silent server. */
    private static final long LIMIT_NANOS = TimeUnit.MILLISECONDS.toNanos(2 * Flight.LONGEST_STOP_MILLIS);

    private final ConnectionFactory factory;
    private final PoolQueue pool;
    private final long startedAt = System.nanoTime();
    private final CompletableFuture<Void> done = new CompletableFuture<>();
    private final AtomicInteger cancelRequests = new AtomicInteger();

    /** Used by one round at a time. */
    private final Set<Usage> stopped = new HashSet<>();

    /** The connections whose abandoned statements have been cancelled. Used by one round at a time. */
    private final Set<Connection> cancelled = new HashSet<>();

    private Shutdown(ConnectionFactory factory, PoolQueue pool) {
        this.factory = factory;
        this.pool = pool;
    }

    /** Rolls back and cancels, and meanwhile refuses new work. The result completes within a few seconds. */
    public static CompletableFuture<Void> stopWorkOn(ConnectionFactory factory) {
        PoolQueue pool = Source.queueOf(factory);
        Shutdown shutdown = new Shutdown(factory, pool);
        pool.setStopping(true);
        List<Usage> holders = shutdown.holders().stream()
                .filter(usage -> !usage.lease.isInSession())
                .toList();
        List<String> lines = Holders.lines(holders);
        List<Running> abandoned = AbandonedStatements.of(pool).running(holders);
        abandoned.forEach(running -> lines.add(running.line()));
        if (!lines.isEmpty()) {
            LOG.warn(
                    "The application is stopping with work still open on {}. Enlist cancels its statements and rolls"
                            + " back its transactions:{}",
                    Notes.count((long) holders.size() + abandoned.size(), "connection"),
                    Holders.list(lines));
        }
        shutdown.round();
        return shutdown.done;
    }

    private List<Usage> holders() {
        return Holders.those(usage -> usage.lease.source.pool() == pool || usage.lease.pool() == pool);
    }

    private void round() {
        List<Usage> holders = holders();
        holders.stream()
                .filter(usage -> !stopped.contains(usage) && stop(usage))
                .forEach(stopped::add);
        // A client may give its connection back at any moment, also since the holders were read.
        for (Running running : AbandonedStatements.of(pool).running(holders)) {
            if (cancelled.add(running.connection())) {
                var unused = send(Dialect.of(Syntax.POSTGRESQL).cancelStatement(factory, running.connection()));
            }
        }
        List<Usage> busy = holders.stream().filter(Shutdown::isBusy).toList();
        if (busy.isEmpty() && cancelRequests.get() == 0 && pool.figures().waiters() == 0) {
            end();
        } else if (System.nanoTime() - startedAt < LIMIT_NANOS) {
            Timers.after(PERIOD_MILLIS, this::round);
        } else {
            if (!busy.isEmpty()) {
                LOG.warn(
                        "This work has not stopped, and may still run on the server:{}",
                        Holders.list(Holders.lines(busy)));
            }
            end();
        }
    }

    /** An idle session or client needs nothing: the server ends it as soon as its socket closes. */
    private static boolean isBusy(Usage usage) {
        return usage.flightOut() != null || usage.lease.isForTransaction();
    }

    /** Returns false if the holder may yet start something that needs stopping. */
    private boolean stop(Usage usage) {
        TransactionException cause = new StoppingException("this work was stopped");
        Flight out = usage.flightOut();
        if (usage.borrower().abort(cause)) {
            return true;
        } else if (out != null) {
            // The steps of a two-phase commit have time limits of their own, and are better finished than stopped.
            return out.purpose() == Flight.Purpose.WORK && out.abandon(cause);
        }
        return usage.hasClientStatement() && send(usage.lease.cancelStatement());
    }

    private boolean send(@Nullable Mono<Void> request) {
        if (request != null) {
            cancelRequests.incrementAndGet();
            var unused = request.onErrorComplete().subscribe(null, null, cancelRequests::decrementAndGet);
        }
        return request != null;
    }

    private void end() {
        pool.setStopping(false);
        done.complete(null);
    }
}
