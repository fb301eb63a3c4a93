package dev.enlist.tx.internal.connection;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.internal.dialect.Characteristics;
import dev.enlist.tx.internal.dialect.Controls;
import dev.enlist.tx.internal.failure.ErrorCodes;
import dev.enlist.tx.internal.failure.Failures;
import dev.enlist.tx.internal.source.LookupRouter;
import dev.enlist.tx.internal.source.PoolQueue;
import dev.enlist.tx.internal.source.Source;
import dev.enlist.tx.internal.support.Stack;
import dev.enlist.tx.internal.support.TextQueries;
import dev.enlist.tx.spi.wire.Command;
import dev.enlist.tx.spi.wire.ExecutionPath;
import dev.enlist.tx.spi.wire.SessionReports;
import dev.enlist.tx.spi.wire.TextSettings;
import dev.enlist.tx.spi.wire.Wire;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.R2dbcException;
import io.r2dbc.spi.TransactionDefinition;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CancellationException;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;
import reactor.util.context.Context;
import reactor.util.context.ContextView;

/** One borrowing of a connection, from asking the factory for it until it has gone back or been closed. */
public final class Lease {

    /** The one Context key under which a scope travels. A lease covers its value, so that no factory sees a scope. */
    public static final Object SCOPE_KEY = Lease.class;

    /** Is in the Context of a transaction that a bulk write has begun for itself, of which its user knows nothing. */
    public static final Object BULK_WRITE_KEY = new Object();

    public final Source source;
    public final ContextView context;

    private final @Nullable Characteristics characteristics;
    private final @Nullable LeaseWatch watch;
    private final @Nullable Lessor lessor;
    private volatile @Nullable Connection connection;
    private volatile @Nullable Flight flight;
    private volatile @Nullable SessionReports reports;
    private volatile boolean tainted;
    private volatile boolean cancelAstray;
    private volatile boolean broken;
    private volatile @Nullable ConnectionRequest request;
    private volatile boolean settled;

    @GuardedBy("this")
    private @Nullable Consumer<@Nullable Throwable> borrower;

    private @Nullable ExecutionPath path;
    private @Nullable Wire wire;
    private @Nullable PortableWire portable;

    /** @param characteristics null outside a transaction */
    public Lease(
            Source source, ContextView context, @Nullable Characteristics characteristics, @Nullable LeaseWatch watch) {
        this(source, context, characteristics, watch, null);
    }

    /** @param lessor lends in the pool's place */
    public Lease(
            Source source,
            ContextView context,
            @Nullable Characteristics characteristics,
            @Nullable LeaseWatch watch,
            @Nullable Lessor lessor) {
        this.lessor = lessor;
        this.source = source;
        this.context = context;
        this.characteristics = characteristics;
        this.watch = watch;
    }

    /** The Context by which a factory routes. In place of a scope it names the queue that its request goes through. */
    public static Context shownToFactory(
            Source source, ContextView context, @Nullable Characteristics characteristics) {
        Context plain = Context.of(context).put(SCOPE_KEY, source.pool());
        return characteristics == null ? plain : plain.put(TransactionDefinition.class, characteristics);
    }

    public void acquire(Consumer<@Nullable Throwable> onReady) {
        acquire(onReady, 0, Stack::run);
    }

    /**
     * The admission runs the request for the connection: at once, later on any thread, or never.
     *
     * @param held how many connections the borrower's own transaction has
     */
    public void acquire(Consumer<@Nullable Throwable> onReady, int held, Consumer<Runnable> admission) {
        synchronized (this) {
            borrower = onReady;
        }
        admission.accept(() -> {
            if (lessor != null) {
                lessor.lend(this);
                return;
            }
            if (watch != null) {
                watch.waiting(this);
            }
            request(source, watch == null ? held : held + watch.held());
        });
    }

    /** Behind a router it is the target's pool that is queued for. */
    private void request(Source from, int depth) {
        Context shown = shownToFactory(from, context, characteristics);
        LookupRouter router = from.lookupRouter();
        Mono<ConnectionFactory> target = router == null ? null : router.inPlaceOf(from.factory());
        if (target != null) {
            target.single().subscribe(chosen -> request(from.routedTo(chosen), depth), this::refuse, null, shown);
            return;
        }
        ConnectionRequest made = new ConnectionRequest(this, from, shown, depth);
        synchronized (this) {
            if (borrower == null) {
                return;
            }
            request = made;
        }
        try {
            // A wrapper can stand between two of Enlist's factories for one pool, and the outer has queued already.
            made.start(context.getOrDefault(SCOPE_KEY, null) == from.pool());
        } catch (Throwable failure) {
            made.onError(failure);
        }
    }

    /** The queue of the pool whose connection it holds or awaits; null if there is none yet, or it is a standby's. */
    public @Nullable PoolQueue pool() {
        ConnectionRequest made = request;
        return made == null ? null : made.pool();
    }

    /** Gives up unless the pool has the request, in which case the borrower still hears of a late connection. */
    public void leaveQueue() {
        ConnectionRequest made = request;
        if (made != null && made.leaveQueue()) {
            refuse(new CancellationException("The borrower no longer waits."));
        }
    }

    /** Whether it has been given a connection or an error, or has been released. */
    public boolean isSettled() {
        return settled;
    }

    /** Ends a wait that could never end, and has the pool keep room for the like from now on. */
    public void starve(Throwable failure) {
        ConnectionRequest made = Objects.requireNonNull(request);
        Objects.requireNonNull(made.pool()).starved(made);
        refuse(failure);
    }

    /** The connection goes to a client that returns it unseen, and so counts as another user's of the pool. */
    public Connection handOut() {
        Objects.requireNonNull(request).leave();
        return connection();
    }

    /** Whether the connection, held or awaited, is another server's than the source's own. */
    public boolean isDiverted() {
        return source.diverts() && lessor == null && pool() == null;
    }

    /** Returns false if nobody waits for it any more. */
    boolean take(Connection lent, @Nullable SessionReports heard) {
        reports = heard;
        Consumer<@Nullable Throwable> taker = endWait(lent);
        if (taker != null) {
            taker.accept(null);
        }
        return taker != null;
    }

    /** The same, for the connection that a session's own lease holds. */
    boolean takeFrom(Lease host) {
        return take(host.connection(), host.reports);
    }

    boolean isForTransaction() {
        return characteristics != null;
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
            settled = true;
            if (taker != null) {
                connection = lent;
            }
        }
        ConnectionRequest made = request;
        if (made != null && taker != null && lent == null) {
            made.abandon();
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

    /** A cancel request may still hit the connection, so that not even its session can go on with it. */
    void taintByCancelRequest() {
        taint();
        cancelAstray = true;
    }

    /** After a failover, the pool would otherwise go on lending this connection to the demoted server. */
    public void taintIfDemoted(@Nullable Throwable failure) {
        if (Failures.is(failure, SqlFailure.Kind.READ_ONLY)) {
            taint();
        }
    }

    /** Whether it would go back to the pool as it is, and so can as well be used again. */
    public boolean isAsLent() {
        return !broken && !tainted && encodingRefusal() == null && !isInTransaction();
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
            ConnectionReturn.close(held);
            Wire last = wire;
            if (last != null) {
                last.sever();
            }
        }
    }

    /** Gives the connection back, or gives up waiting for it. No flight may be out. It never fails or hangs. */
    public void release(Runnable done) {
        if (lessor != null && isInTransaction()) {
            // A failed script can leave a transaction of its own open, which the session's next work would join.
            rollBack(failure -> giveBack(done));
        } else {
            giveBack(done);
        }
    }

    /** Ends the connection's transaction, by closing it if ROLLBACK will not. The callback gets ROLLBACK's failure. */
    public void rollBack(Consumer<@Nullable Throwable> then) {
        if (broken) {
            then.accept(null);
            return;
        }
        Wire last = wire(Objects.requireNonNullElse(path, ExecutionPath.PORTABLE));
        board(last, List.of(Controls.rollback(Controls::unwatched)), Flight.Purpose.ROLLBACK, (count, failure) -> {
                    if (failure != null || isInTransaction()) {
                        sever();
                    }
                    then.accept(failure);
                })
                .depart();
    }

    private void giveBack(Runnable done) {
        var unused = endWait(null);
        Connection held;
        synchronized (this) {
            held = connection;
            connection = null;
        }
        // A session closes its connection in the end, and until then other taints do no harm.
        if (held != null && ((lessor == null ? tainted : cancelAstray) || encodingRefusal() != null)) {
            sever(held);
        }
        if (lessor != null) {
            lessor.takeBack(this, done);
            return;
        }
        if (held == null) {
            done.run();
            return;
        }
        ConnectionReturn.await(this, held, Objects.requireNonNull(request).giveBack(held), done);
    }
}
