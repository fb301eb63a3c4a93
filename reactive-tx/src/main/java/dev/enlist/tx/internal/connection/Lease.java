package dev.enlist.tx.internal.connection;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.internal.dialect.Characteristics;
import dev.enlist.tx.spi.failure.ErrorCodes;
import dev.enlist.tx.spi.failure.Failures;
import dev.enlist.tx.spi.source.Diverting;
import dev.enlist.tx.spi.source.Source;
import dev.enlist.tx.spi.wire.Command;
import dev.enlist.tx.spi.wire.ExecutionPath;
import dev.enlist.tx.spi.wire.SessionReports;
import dev.enlist.tx.spi.wire.TextQueries;
import dev.enlist.tx.spi.wire.TextSettings;
import dev.enlist.tx.spi.wire.Wire;
import dev.enlist.tx.spi.wire.Wrappers;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.R2dbcException;
import io.r2dbc.spi.TransactionDefinition;
import java.util.List;
import java.util.Objects;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.Logger;
import reactor.util.Loggers;
import reactor.util.context.Context;
import reactor.util.context.ContextView;

/** One borrowing of a connection, from asking the factory for it until it has gone back or been closed. */
public final class Lease {

    /** The one Context key under which a scope travels. A lease covers its value, so that no factory sees a scope. */
    public static final Object SCOPE_KEY = Lease.class;

    private static final Logger LOG = Loggers.getLogger(Transaction.class);

    public final Source source;
    public final ContextView context;

    private final @Nullable Characteristics characteristics;
    private final @Nullable LeaseWatch watch;
    private volatile @Nullable Connection connection;
    private volatile @Nullable Flight flight;
    private volatile @Nullable SessionReports reports;
    private volatile boolean tainted;
    private volatile boolean broken;
    private volatile boolean diverted;

    @GuardedBy("this")
    private @Nullable Consumer<@Nullable Throwable> borrower;

    private @Nullable ExecutionPath path;
    private @Nullable Wire wire;
    private @Nullable PortableWire portable;

    /** @param characteristics null outside a transaction */
    public Lease(
            Source source, ContextView context, @Nullable Characteristics characteristics, @Nullable LeaseWatch watch) {
        this.source = source;
        this.context = context;
        this.characteristics = characteristics;
        this.watch = watch;
    }

    /** The Context by which a factory routes. */
    public static Context shownToFactory(ContextView context, @Nullable Characteristics characteristics) {
        Context plain = Context.of(context).put(SCOPE_KEY, "none");
        return characteristics == null ? plain : plain.put(TransactionDefinition.class, characteristics);
    }

    public void acquire(Consumer<@Nullable Throwable> onReady) {
        acquire(onReady, Runnable::run);
    }

    /** The admission runs the request for the connection: at once, later on any thread, or never. */
    public void acquire(Consumer<@Nullable Throwable> onReady, Consumer<Runnable> admission) {
        synchronized (this) {
            borrower = onReady;
        }
        admission.accept(this::request);
    }

    private void request() {
        if (!isWanted()) {
            return;
        }
        Context shown = shownToFactory(context, characteristics);
        if (!source.diverts()) {
            waitsAtHome();
        } else {
            diverted = true;
            shown = shown.put(Diverting.class, (Runnable) this::waitsAtHome);
        }
        try {
            source.factory().create().subscribe(new ConnectionRequest(this, shown));
        } catch (Throwable failure) {
            refuse(failure);
        }
    }

    /** Only the source's own pool is watched, as a wait for another server ends by itself. */
    private void waitsAtHome() {
        diverted = false;
        if (watch != null && isWanted()) {
            watch.waiting(this);
        }
    }

    private synchronized boolean isWanted() {
        return borrower != null;
    }

    /** Whether the connection, held or awaited, is another server's than the source's own. */
    public boolean isDiverted() {
        return diverted;
    }

    void take(Connection lent) {
        reports = source.dialect().reports(lent);
        Consumer<@Nullable Throwable> taker = endWait(lent);
        if (taker == null) {
            var unused = ConnectionReturn.start(lent);
        } else {
            taker.accept(null);
        }
    }

    /** Ends the wait for a connection with an error, unless it has already ended. */
    public void refuse(Throwable failure) {
        Consumer<@Nullable Throwable> taker = endWait(null);
        if (taker != null) {
            taker.accept(failure);
        }
    }

    /** Returns whoever was still waiting, for whom the connection is then kept. */
    private @Nullable Consumer<@Nullable Throwable> endWait(@Nullable Connection lent) {
        Consumer<@Nullable Throwable> taker;
        synchronized (this) {
            taker = borrower;
            borrower = null;
            if (taker != null) {
                connection = lent;
            }
        }
        if (watch != null) {
            watch.served(this);
        }
        return taker;
    }

    /** The connection, which must be held. */
    public Connection connection() {
        return Objects.requireNonNull(connection);
    }

    public boolean isHeld() {
        return connection != null;
    }

    public boolean isInTransaction() {
        Connection held = connection;
        return held != null && !broken && source.isInTransaction(held);
    }

    /** The path's wire on this connection, or the portable one. Called by one thread at a time. */
    public Wire wire(ExecutionPath wanted) {
        if (wire == null || path != wanted) {
            Wire opened = wanted.open(connection());
            if (opened == null && portable == null) {
                portable = new PortableWire(connection(), watch != null && source.isPostgres());
            }
            path = wanted;
            wire = opened != null ? opened : portable;
        }
        return Objects.requireNonNull(wire);
    }

    public Flight board(Wire chosen, List<Command> commands, Flight.Purpose purpose, Wire.Landing landing) {
        Flight next = new Flight(this, chosen, commands, purpose, landing);
        flight = next;
        return next;
    }

    void departed(Wire used, Flight out) {
        if (watch != null) {
            watch.departed(this, used, out);
        }
    }

    /** The latest flight, which may have landed. */
    public @Nullable Flight flight() {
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
        return held == null || !source.isPostgres()
                ? Mono.just(false)
                : TextQueries.value(held, UnreplicatedCommit.POSSIBLE).hasElement();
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
    public @Nullable Throwable encodingRefusal() {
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
    public void taintIfDemoted(@Nullable Throwable failure) {
        if (Failures.is(failure, SqlFailure.Kind.READ_ONLY)) {
            taint();
        }
    }

    public boolean isBroken() {
        return broken;
    }

    /** Closes the physical connection now. The pool finds it dead when it comes back, and frees its slot. */
    public void sever() {
        Connection held = connection;
        if (held != null) {
            sever(held);
        }
    }

    void sever(Connection held) {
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
    public void release(Runnable done) {
        var unused = endWait(null);
        Connection held;
        synchronized (this) {
            held = connection;
            connection = null;
        }
        if (held == null) {
            done.run();
            return;
        }
        if (tainted || encodingRefusal() != null) {
            sever(held);
        }
        ConnectionReturn.await(this, held, done);
    }
}
