package dev.enlist.tx.internal;

import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.spi.Command;
import dev.enlist.tx.spi.ExecutionPath;
import dev.enlist.tx.spi.Failures;
import dev.enlist.tx.spi.SessionReports;
import dev.enlist.tx.spi.Source;
import dev.enlist.tx.spi.TextSettings;
import dev.enlist.tx.spi.Wire;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.R2dbcException;
import io.r2dbc.spi.R2dbcNonTransientResourceException;
import io.r2dbc.spi.TransactionDefinition;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Subscription;
import reactor.core.CoreSubscriber;
import reactor.core.Disposable;
import reactor.core.Disposables;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.Logger;
import reactor.util.Loggers;
import reactor.util.context.Context;
import reactor.util.context.ContextView;

/** One borrowing of a connection, from asking the factory for it until it has gone back or been closed. */
final class Lease implements CoreSubscriber<Connection> {

    private static final Logger LOG = Loggers.getLogger(Transaction.class);

    /** How long a result waits for its connection to go back. */
    private static final long RELEASE_MILLIS = 1_500;

    /** How long going back may take before the connection is closed instead. */
    private static final long STUCK_RELEASE_MILLIS = 5_000;

    final Source source;
    final ContextView context;

    /** The nearest transaction that is suspended for this borrower, and may hold a connection of the same pool. */
    final @Nullable Tx suspended;

    private final Context factoryContext;
    private volatile @Nullable Connection connection;
    private volatile @Nullable Flight flight;
    private volatile @Nullable SessionReports reports;
    private volatile boolean tainted;
    private volatile boolean broken;
    private volatile boolean onStandby;
    private @Nullable Consumer<@Nullable Throwable> borrower;
    private @Nullable ExecutionPath path;
    private @Nullable Wire wire;
    private @Nullable PortableWire portable;
    private boolean offered;

    /** @param definition shown to the factory under the key {@code TransactionDefinition.class}, for routing */
    Lease(Source source, ContextView context, @Nullable TransactionDefinition definition, @Nullable Tx suspended) {
        this.source = source;
        this.context = context;
        this.suspended = suspended;
        Context shown = shownToFactory(context, definition);
        this.factoryContext = source.pool().isRouted() ? shown.put(Lease.class, this) : shown;
    }

    static Context shownToFactory(ContextView context, @Nullable TransactionDefinition definition) {
        Context plain = Context.of(context).put(Ambient.KEY, new Outside(null, false));
        return definition == null ? plain : plain.put(TransactionDefinition.class, definition);
    }

    /**
     * Asks for the connection. The request is never cancelled, as the pool can leak or double-lend a connection when
     * it is: one that comes after {@link #release} goes straight back.
     */
    void acquire(Consumer<@Nullable Throwable> onReady) {
        acquire(onReady, Runnable::run);
    }

    /** @param gate runs the request for the connection: at once, later on any thread, or never */
    void acquire(Consumer<@Nullable Throwable> onReady, Consumer<Runnable> gate) {
        synchronized (this) {
            borrower = onReady;
        }
        gate.accept(this::request);
    }

    private void request() {
        synchronized (this) {
            if (borrower == null) {
                return;
            }
        }
        if (source.pool().isRouted()) {
            onStandby = true;
        } else if (suspended != null) {
            source.pool().waiting(this);
        }
        try {
            source.factory().create().subscribe(this);
        } catch (Throwable failure) {
            refuse(failure);
        }
    }

    /** A router has chosen the primary. Only its pool is watched, as a wait for a standby's ends by itself. */
    void turnToPrimary() {
        onStandby = false;
        synchronized (this) {
            if (borrower == null) {
                return;
            }
        }
        if (suspended != null) {
            source.pool().waiting(this);
        }
    }

    /** Whether the connection, held or awaited, is a standby's. */
    boolean isOnStandby() {
        return onStandby;
    }

    @Override
    public Context currentContext() {
        return factoryContext;
    }

    @Override
    public void onSubscribe(Subscription subscription) {
        subscription.request(Long.MAX_VALUE);
    }

    @Override
    public void onNext(Connection lent) {
        offered = true;
        reports = source.dialect().reports(lent);
        // Before the hand-over: from then on another thread may release it, and someone else borrow it.
        if (source.dialect().isLeftInTransaction(lent)) {
            // Work would otherwise join, and commit, what another library abandoned.
            Flux.defer(lent::rollbackTransaction)
                    .timeout(Duration.ofMillis(STUCK_RELEASE_MILLIS))
                    .subscribe(null, failure -> discard(lent, failure), () -> handOver(lent));
        } else {
            handOver(lent);
        }
    }

    private void discard(Connection lent, Throwable failure) {
        sever(lent);
        Flux.defer(lent::close).subscribe(null, Lease::logReleaseFailure);
        refuse(new R2dbcNonTransientResourceException(
                "The pool lent a connection with a transaction open, and it could not be rolled back.",
                "08006",
                failure));
    }

    private void handOver(Connection lent) {
        Consumer<@Nullable Throwable> taker;
        synchronized (this) {
            taker = borrower;
            borrower = null;
            connection = taker == null ? null : lent;
        }
        stopWaiting();
        if (taker == null) {
            Flux.defer(lent::close).subscribe(null, Lease::logReleaseFailure);
        } else {
            taker.accept(null);
        }
    }

    @Override
    public void onError(Throwable failure) {
        refuse(failure);
    }

    @Override
    public void onComplete() {
        if (!offered) {
            refuse(new IllegalStateException("The connection factory completed without a connection."));
        }
    }

    /** Ends the wait for a connection with an error, unless it has already ended. */
    void refuse(Throwable failure) {
        Consumer<@Nullable Throwable> taker;
        synchronized (this) {
            taker = borrower;
            borrower = null;
        }
        stopWaiting();
        if (taker != null) {
            taker.accept(failure);
        }
    }

    private void stopWaiting() {
        if (suspended != null) {
            source.pool().served(this);
        }
    }

    @Nullable
    Connection connection() {
        return connection;
    }

    boolean isHeld() {
        return connection != null;
    }

    boolean isInTransaction() {
        Connection held = connection;
        return held != null && !broken && source.dialect().isLeftInTransaction(held);
    }

    /** The path's wire on this connection, or the portable one. Called by one thread at a time. */
    Wire wire(ExecutionPath wanted) {
        if (wire == null || path != wanted) {
            Connection held = Objects.requireNonNull(connection);
            Wire opened = wanted.open(held);
            if (opened == null && portable == null) {
                portable = new PortableWire(
                        held, suspended != null && source.dialect().isPostgres());
            }
            path = wanted;
            wire = opened != null ? opened : portable;
        }
        return Objects.requireNonNull(wire);
    }

    Flight board(Wire chosen, List<Command> commands, Wire.Landing landing) {
        Flight next = new Flight(this, chosen, commands, landing);
        flight = next;
        return next;
    }

    /** The latest flight, which may have landed. */
    @Nullable
    Flight flight() {
        return flight;
    }

    @Nullable
    Mono<Void> cancelStatement() {
        Connection held = connection;
        return held == null ? null : source.dialect().cancelStatement(source.factory(), held);
    }

    /** Whether a commit on this connection waits for a standby. No flight may be out on the wire. */
    Mono<Boolean> waitsForStandby() {
        Connection held = connection;
        return held == null || !source.dialect().isPostgres()
                ? Mono.just(false)
                : Controls.queryText(held, UnreplicatedCommit.POSSIBLE, List.of())
                        .hasElement();
    }

    /** The server's own reason for a lost connection, where it gave one while nothing was out; else the failure. */
    Throwable explain(Throwable loss) {
        SessionReports heard = reports;
        R2dbcException reason = heard == null ? null : heard.reasonForEnding();
        return reason == null || (loss instanceof R2dbcException sql && ErrorCodes.isFatal(sql))
                ? loss
                : Failures.suppress(reason, loss);
    }

    /** Why no more statements may be sent, if one that no text gave away has changed the session's encoding. */
    @Nullable
    Throwable encodingRefusal() {
        SessionReports heard = reports;
        return heard == null || heard.clientEncoding().equals("UTF8")
                ? null
                : TextSettings.encodingRefusal("client_encoding", heard.clientEncoding());
    }

    /** The connection still works, but must not be lent again. */
    void taint() {
        tainted = true;
    }

    /** After a failover, the pool would otherwise go on lending this connection to the demoted server. */
    void taintIfDemoted(@Nullable Throwable failure) {
        if (failure != null && SqlFailure.of(failure).map(SqlFailure::kind).orElse(null) == SqlFailure.Kind.READ_ONLY) {
            taint();
        }
    }

    boolean isBroken() {
        return broken;
    }

    /** Closes the physical connection now. The pool finds it dead when it comes back, and frees its slot. */
    void sever() {
        Connection held = connection;
        if (held != null) {
            sever(held);
        }
    }

    private void sever(Connection held) {
        if (!broken) {
            broken = true;
            Flux.defer(Wrappers.innermost(held)::close).subscribe(null, failure -> LOG.debug("Close failed", failure));
            Wire last = wire;
            if (last != null) {
                last.sever();
            }
        }
    }

    /** Gives the connection back, or gives up waiting for it. No flight may be out. It never fails or hangs. */
    void release(Runnable done) {
        Connection held;
        synchronized (this) {
            borrower = null;
            held = connection;
            connection = null;
        }
        stopWaiting();
        if (held == null) {
            done.run();
            return;
        }
        if (tainted || encodingRefusal() != null) {
            sever(held);
        }
        CompletableFuture<Void> back = new CompletableFuture<>();
        Flux.defer(held::close)
                .subscribe(
                        null,
                        failure -> {
                            logReleaseFailure(failure);
                            back.complete(null);
                        },
                        () -> back.complete(null));
        if (back.isDone()) {
            done.run();
            return;
        }
        CompletableFuture<Void> waited = back.copy();
        Disposable patience = Timers.after(RELEASE_MILLIS, () -> waited.complete(null));
        // Closing fails the pool's own clean-up, which is what frees the slot.
        Disposable limit = Timers.after(STUCK_RELEASE_MILLIS, () -> {
            if (!back.isDone()) {
                sever(held);
            }
        });
        var unused = back.thenRun(Disposables.composite(patience, limit)::dispose);
        unused = waited.thenRun(done);
    }

    private static void logReleaseFailure(Throwable failure) {
        LOG.warn("A connection could not be given back", failure);
    }
}
