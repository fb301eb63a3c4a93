package dev.enlist.tx.internal.connection;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.internal.dialect.Characteristics;
import dev.enlist.tx.internal.dialect.Controls;
import dev.enlist.tx.internal.failure.ErrorCodes;
import dev.enlist.tx.internal.failure.Failures;
import dev.enlist.tx.internal.failure.StoppingException;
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

    /**
     * The Context key under which the ambient scope is stored. A lease overwrites the value in the Context that it
     * gives a factory, so that no factory sees a scope.
     */
    public static final Object SCOPE_KEY = Lease.class;

    /** A Context key that marks a transaction which a bulk write has begun for itself, unknown to the user. */
    public static final Object BULK_WRITE_KEY = new Object();

    public final Source source;
    public final ContextView context;
    public final Usage usage = new Usage(this);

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
    private volatile boolean background;

    /** The session's own lease, if this one has its connection from a session. */
    private volatile @Nullable Lease host;

    @GuardedBy("this")
    private @Nullable Consumer<@Nullable Throwable> borrower;

    private @Nullable ExecutionPath path;
    private @Nullable Wire wire;
    private @Nullable PortableWire portable;

    /**
     * Creates a lease that borrows from the source's pool.
     *
     * @param characteristics null outside a transaction
     */
    public Lease(
            Source source, ContextView context, @Nullable Characteristics characteristics, @Nullable LeaseWatch watch) {
        this(source, context, characteristics, watch, null);
    }

    /**
     * Creates a lease that may borrow from a session.
     *
     * @param lessor lends the connection instead of the pool; null to use the pool
     */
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

    /** Says whose lease this is, and where its time counts. Called before {@link #acquire}. Returns this lease. */
    public Lease usedBy(Borrower owner, @Nullable TimeSheet sheet) {
        usage.assign(owner, sheet);
        return this;
    }

    /** Has the request count as background work in the pool's queue. Called before {@link #acquire}. */
    public void putInBackground() {
        background = true;
    }

    /**
     * Returns the Context that a factory sees and routes by. Under {@link #SCOPE_KEY} it holds the request's pool queue
     * instead of the scope.
     */
    public static Context shownToFactory(
            Source source, ContextView context, @Nullable Characteristics characteristics) {
        Context plain = Context.of(context).put(SCOPE_KEY, source.pool());
        return characteristics == null ? plain : plain.put(TransactionDefinition.class, characteristics);
    }

    /** Whether the Context is one that a lease shows to its factory. */
    public static boolean isAsking(ContextView context) {
        return context.getOrDefault(SCOPE_KEY, null) instanceof PoolQueue;
    }

    public void acquire(Consumer<@Nullable Throwable> onReady) {
        acquire(onReady, 0, Stack::run);
    }

    /**
     * Asks for a connection, and calls {@code onReady} with null or the failure.
     *
     * @param held how many connections the borrower's own transaction has
     * @param admission runs the request for the connection: at once, later on any thread, or never
     */
    public void acquire(Consumer<@Nullable Throwable> onReady, int held, Consumer<Runnable> admission) {
        synchronized (this) {
            borrower = onReady;
            usage.become(isForTransaction() ? Activity.TURN : Activity.CONNECTION);
        }
        admission.accept(() -> {
            usage.admitted();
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

    /**
     * Sends the request. Behind a router, it finds the target first if it can, so as to queue for the target's pool.
     */
    private void request(Source from, int depth) {
        Context shown = shownToFactory(from, context, characteristics);
        LookupRouter router = from.lookupRouter();
        Mono<ConnectionFactory> target = router == null ? null : router.inPlaceOf(from.factory());
        if (target != null) {
            target.single().subscribe(chosen -> request(from.routedTo(chosen), depth), this::refuse, null, shown);
            return;
        }
        ConnectionRequest made = new ConnectionRequest(this, from, shown, depth, background);
        synchronized (this) {
            if (borrower == null) {
                return;
            }
            request = made;
        }
        try {
            // A wrapper can stand between two of Enlist's factories for one pool. The outer factory has then queued
            // already, and this request must not queue again.
            made.start(context.getOrDefault(SCOPE_KEY, null) == from.pool());
        } catch (Throwable failure) {
            made.onError(failure);
        }
    }

    /**
     * The queue of the pool whose connection this lease holds or awaits. Null if there is no request yet, or if the
     * connection is a standby's.
     */
    public @Nullable PoolQueue pool() {
        ConnectionRequest made = request;
        return made == null ? null : made.pool();
    }

    /**
     * Stops waiting, unless the pool already has the request. In that case the borrower is still told when the
     * connection comes.
     */
    public void leaveQueue() {
        ConnectionRequest made = request;
        if (made != null && made.leaveQueue()) {
            refuse(new CancellationException("The borrower no longer waits."));
        }
    }

    /** Whether the lease has been given a connection or an error, or has been released. */
    public boolean isSettled() {
        return settled;
    }

    /**
     * Fails a wait that could never end, and has the pool's queue reserve room for later requests of the same depth.
     */
    public void starve(Throwable failure) {
        ConnectionRequest made = Objects.requireNonNull(request);
        Objects.requireNonNull(made.pool()).starved(made);
        refuse(failure);
    }

    /**
     * Hands the connection to a client, which will return it to the pool directly. The queue then counts the connection
     * as held outside Enlist.
     */
    public Connection handOut() {
        Objects.requireNonNull(request).leave();
        usage.ended();
        return connection();
    }

    /** Whether the held or awaited connection is to a different server than the source's own, such as a standby. */
    public boolean isDiverted() {
        return source.diverts() && lessor == null && pool() == null;
    }

    /** Whether the connection is a session's, and not borrowed from a pool by this lease. */
    public boolean isInSession() {
        return lessor != null;
    }

    /** The database that has lent the connection, behind any router. Null if that is not known, as for a standby. */
    public @Nullable Source server() {
        Lease session = host;
        ConnectionRequest made = request;
        return session != null ? session.server() : made == null || isDiverted() ? null : made.source();
    }

    /** Whether the driver is known to expect the answer to a statement. */
    boolean expectsAnswer() {
        SessionReports heard = reports;
        return heard != null && heard.isBusy();
    }

    /** The process id that the connection was given at login, or 0 if that is not known. */
    public int processId() {
        SessionReports heard = reports;
        return heard == null ? 0 : heard.processId();
    }

    /** Gives the connection to the borrower. Returns false if the borrower has stopped waiting. */
    boolean take(Connection lent, @Nullable SessionReports heard) {
        if (source.pool().isStopping()) {
            refuse(new StoppingException("the statement was not sent"));
            return false;
        }
        reports = heard;
        Consumer<@Nullable Throwable> taker = endWait(lent);
        if (taker != null) {
            taker.accept(null);
        }
        return taker != null;
    }

    /** Like {@link #take}, for the connection that a session's host lease holds. */
    boolean takeFrom(Lease host) {
        this.host = host;
        host.usage.lentTo(usage);
        return take(host.connection(), host.reports);
    }

    public boolean isForTransaction() {
        return characteristics != null;
    }

    /** Ends the wait for a connection with an error, unless it has already ended. */
    public void refuse(Throwable failure) {
        Consumer<@Nullable Throwable> taker = endWait(null);
        if (taker != null) {
            taker.accept(failure);
        }
    }

    /** Ends the wait. Returns the borrower's callback if it was still waiting, and only then keeps the connection. */
    private @Nullable Consumer<@Nullable Throwable> endWait(@Nullable Connection lent) {
        Consumer<@Nullable Throwable> taker;
        synchronized (this) {
            taker = borrower;
            borrower = null;
            settled = true;
            if (taker != null) {
                connection = lent;
                if (lent != null) {
                    usage.served();
                } else {
                    usage.ended();
                }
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

    /** A request that the server cancels what runs on the connection, or null if there is no way. */
    public @Nullable Mono<Void> cancelStatement() {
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

    /**
     * Returns the server's own reason for a lost connection, if the server gave one while no flight was out. Otherwise
     * returns the given failure.
     */
    Throwable explain(Throwable loss) {
        SessionReports heard = reports;
        R2dbcException reason = heard == null ? null : heard.reasonForEnding();
        return reason == null || (loss instanceof R2dbcException sql && ErrorCodes.isFatal(sql))
                ? loss
                : Failures.suppress(reason, loss);
    }

    /**
     * Returns an error if the server reports that {@code client_encoding} is not UTF8, else null. This catches a change
     * that no statement's text showed.
     */
    public @Nullable Throwable encodingRefusal() {
        SessionReports heard = reports;
        return heard == null || heard.clientEncoding().equals("UTF8")
                ? null
                : TextSettings.encodingRefusal("client_encoding", heard.clientEncoding());
    }

    /** Marks a connection that still works, but must not be lent again. */
    void taint() {
        tainted = true;
    }

    /** Marks a connection that a cancel request may still hit. Not even a session may go on using it. */
    void taintByCancelRequest() {
        taint();
        cancelAstray = true;
    }

    /**
     * Taints the connection if the server has refused a write as read-only. After a failover, the pool would otherwise
     * go on lending this connection to the demoted server.
     */
    public void taintIfDemoted(@Nullable Throwable failure) {
        if (Failures.is(failure, SqlFailure.Kind.READ_ONLY)) {
            taint();
        }
    }

    /** Whether the connection could go back to the pool as it is, and so can be reused without going back. */
    public boolean isAsLent() {
        return !broken && !tainted && encodingRefusal() == null && !isInTransaction();
    }

    boolean isTainted() {
        return tainted;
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

    /**
     * Rolls back the connection's transaction, and closes the connection if ROLLBACK does not end it. The callback gets
     * ROLLBACK's failure, or null.
     */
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
            usage.ended();
        }
        // In a session only a stray cancel request counts as a taint. Other taints do no harm, as the session closes
        // its connection in the end.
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
