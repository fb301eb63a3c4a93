package dev.enlist.tx.internal.state;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.enlist.tx.CommitUnknownException;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.internal.connection.Borrower;
import dev.enlist.tx.internal.connection.Lease;
import dev.enlist.tx.internal.connection.TimeSheet;
import dev.enlist.tx.internal.dialect.Call;
import dev.enlist.tx.internal.dialect.Characteristics;
import dev.enlist.tx.internal.source.Source;
import dev.enlist.tx.internal.state.QueuedCommand.Urgency;
import dev.enlist.tx.internal.support.Stack;
import dev.enlist.tx.spi.wire.Command;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.IsolationLevel;
import java.util.ArrayList;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.CancellationException;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import reactor.core.Exceptions;
import reactor.core.publisher.Mono;
import reactor.util.Logger;
import reactor.util.Loggers;
import reactor.util.context.ContextView;

/**
 * One attempt at a transaction: its frames and its lanes. This object is the lock for all of them, and only this package
 * takes it. No user code runs, and nothing is sent, while it is held.
 */
public final class Tx implements Holder, Borrower {

    /** Past this many queued writes, {@code defer()} flushes them and waits. */
    private static final int MAX_DEFERRED_WRITES = 1_000;

    private static final long MAX_DEFERRED_BYTES = 4 << 20;

    private static final Logger LOG = Loggers.getLogger(Transaction.class);

    /** May hold the transaction back before it borrows a connection for its first command. */
    public interface Admission {
        void admit(Tx tx, Command first, Runnable proceed);
    }

    public final ScopeOptions options;
    public final ContextView outer;
    public final int attempt;

    /** The settings in the Context of the owning scope's body. */
    public final ContextSettings settings;

    /** The transaction that was suspended to run this one. */
    public final @Nullable Tx parent;

    /** The session whose connections this transaction uses, or null. */
    public final @Nullable Session session;

    /** Where the scope's time has gone, in this attempt and those before it. */
    public final TimeSheet sheet;

    public final Frame root;
    final Admission admission;
    private final @Nullable Holder around;
    final Cork cork = new Cork();
    final Refusals refusals = new Refusals();

    @GuardedBy("this")
    private final SavepointGate gate;

    @GuardedBy("this")
    private int deferredWrites;

    @GuardedBy("this")
    private long deferredBytes;

    @GuardedBy("this")
    private long uses;

    @GuardedBy("this")
    private boolean verifyCommit;

    @GuardedBy("this")
    private @Nullable String id;

    @GuardedBy("this")
    private @Nullable Throwable interruption;

    @GuardedBy("this")
    private @Nullable Map<ConnectionFactory, RouteGuard> routeGuards;

    // These are replaced under the lock, and read without it.
    private volatile List<Lane> lanes = List.of();
    private volatile @Nullable CommitProtocol protocol;
    private volatile CommitProtocol.@Nullable Superior superior;
    private volatile @Nullable List<Runnable> onChange;

    private volatile boolean handedOver;
    private volatile List<String> pending = List.of();

    public Tx(
            ScopeOptions options,
            ContextView outer,
            @Nullable Holder around,
            @Nullable Session session,
            int attempt,
            TimeSheet sheet,
            Admission admission) {
        this.sheet = sheet;
        this.options = options;
        this.outer = outer;
        this.settings = ContextSettings.in(outer).under(options.settings());
        this.around = around;
        this.parent = Holder.transactionOf(around);
        this.session = session;
        this.attempt = attempt;
        this.admission = admission;
        this.verifyCommit = options.verifyCommit();
        this.protocol = options.protocol();
        this.root = new Frame(this, null, options.settings());
        this.gate = new SavepointGate(root);
    }

    /** The owning scope's name, or else the name that its surroundings give it. It may be empty. */
    public String name() {
        return DefaultName.of(options, outer, around);
    }

    /** The noun, such as "transaction" or "scope", followed by the name if there is one. */
    public String describe(String noun) {
        return ScopeOptions.describe(noun, name());
    }

    @Override
    public String label() {
        String name = name();
        return name.isEmpty() ? "a transaction" : '"' + name + '"';
    }

    @Override
    public boolean abort(Throwable cause) {
        return root.abort(cause);
    }

    /** Whether a statement cannot be sent because a nested scope has the connection to itself. */
    public synchronized boolean hasStatementsBehindSavepoint() {
        return gate.hasWaiters();
    }

    public synchronized String id() {
        id = id != null ? id : newId();
        return id;
    }

    /** Creates a random id. It avoids {@code UUID.randomUUID()}, which can block on the system's entropy source. */
    public static String newId() {
        ThreadLocalRandom random = ThreadLocalRandom.current();
        return new UUID(random.nextLong(), random.nextLong()).toString();
    }

    @GuardedBy("this")
    SavepointGate gate() {
        return gate;
    }

    /**
     * Adopts a joining scope's coordinator and {@code verifyCommit} option. Returns an error instead if the scope's
     * isolation level or coordinator conflicts with the transaction's.
     */
    synchronized @Nullable ScopeViolationException accommodate(ScopeOptions scope) {
        Characteristics own = options.characteristics();
        IsolationLevel wanted = scope.characteristics().isolation();
        if (wanted != null && !own.satisfies(wanted)) {
            return new ScopeViolationException("The " + scope.describe("scope") + " asks for " + wanted.asSql()
                    + ", but the " + root + " that it joins "
                    + (own.isolation() == null ? "names no level, and so is sure only of " : "has ")
                    + own.effectiveIsolation().asSql() + ". Raise the level on the outer scope, or use requiresNew().");
        }
        if (scope.protocol() != null && protocol != null && protocol != scope.protocol()) {
            return new ScopeViolationException("The " + scope.describe("scope") + " names the " + scope.protocol()
                    + ", but the " + root + " that it joins has another, the " + protocol
                    + ". Share one Coordinator instance, or use requiresNew().");
        }
        protocol = protocol != null ? protocol : scope.protocol();
        verifyCommit |= scope.verifyCommit();
        return null;
    }

    /** Makes this transaction a branch of a global transaction. Called before the first statement. */
    public synchronized void becomeBranch(CommitProtocol.Superior of, CommitProtocol coordinator) {
        if (protocol != null && protocol != coordinator) {
            throw new ScopeViolationException("A branch's scope names the " + protocol + ", but its global"
                    + " transaction has another, the " + coordinator + ". Share one Coordinator instance.");
        }
        superior = of;
        protocol = coordinator;
    }

    /** The coordinator named by the owning scope or by a joined scope, or null. */
    public @Nullable CommitProtocol protocol() {
        return protocol;
    }

    public CommitProtocol.@Nullable Superior superior() {
        return superior;
    }

    public synchronized boolean verifiesCommit() {
        return verifyCommit;
    }

    /** Records that this branch is prepared, so that its superior decides the outcome. */
    public void handOver() {
        handedOver = true;
    }

    public boolean isHandedOver() {
        return handedOver;
    }

    /** The participants that could not be told of the commit. */
    public List<String> pending() {
        return pending;
    }

    public void leavePending(List<String> participants) {
        pending = participants;
    }

    /**
     * How often the transaction has been given work. A retry inside it compares counts to see whether it would repeat
     * any of that work.
     */
    public synchronized long uses() {
        return uses;
    }

    synchronized void countUse() {
        uses++;
    }

    synchronized void deferredWriteEnded(Command write) {
        deferredWrites--;
        deferredBytes -= write.heldBytes();
    }

    /**
     * Queues the command in the source's lane, or refuses it. Returns true if the command was accepted as a deferred
     * write that nobody need wait for.
     *
     * @param context chooses the connection, if this is the first command for the source
     */
    public boolean submit(ContextView context, Source source, QueuedCommand queued, @Nullable ReadLog reads) {
        Stack.checkHeadroom();
        RouteGuard guard = source.lookupRouter() == null ? null : routeGuard(source, context);
        Mono<Void> check = guard == null ? null : guard.check(context);
        Frame frame = queued.frame;
        Lane lane = null;
        boolean changed;
        synchronized (this) {
            if (queued.isDeferred()) {
                deferredBytes += queued.command.heldBytes();
                if (++deferredWrites >= MAX_DEFERRED_WRITES || deferredBytes >= MAX_DEFERRED_BYTES) {
                    queued.flush();
                }
            }
            Throwable refusal = frame.isEnded() ? frame.ended() : frame.refusal(true, queued.command);
            try {
                lane = refusal != null ? null : laneFor(source, guard == null ? context : guard.first);
            } catch (ScopeViolationException violation) {
                frame.doom(violation, true);
                refusal = violation;
            }
            if (lane == null) {
                queued.settle(refusal);
            } else {
                uses++;
                if (check != null) {
                    gate.admit(lane, new QueuedCommand(Call.check(connection -> check), frame, Urgency.PASSENGER));
                }
                gate.admit(lane, queued);
                if (reads != null) {
                    reads.note(lane, queued.command);
                }
            }
            changed = lane == null || gate.top() != frame || frame.isDoomed();
        }
        if (lane == null) {
            frame.refuse(queued::deliver);
        }
        if (changed) {
            wake();
        }
        if (lane != null && queued.isAwaited()) {
            lane.kickFromAnyDepth();
        }
        return lane != null && !queued.isAwaited();
    }

    /** Returns the source's guard. The first caller's Context picks the routing target. */
    private synchronized RouteGuard routeGuard(Source source, ContextView context) {
        routeGuards = routeGuards == null ? new IdentityHashMap<>(2) : routeGuards;
        return routeGuards.computeIfAbsent(source.factory(), key -> new RouteGuard(source, options, context));
    }

    /** Returns the lane to the database, adding it if needed. Throws if the transaction may not use that database. */
    public synchronized Lane laneFor(Source source, ContextView context) {
        Lane lane = laneOf(source);
        if (lane != null) {
            return lane;
        }
        CommitProtocol coordinator = protocol;
        if (coordinator != null && (superior != null || !lanes.isEmpty())) {
            coordinator.requireParticipant(source);
            lanes.forEach(earlier -> coordinator.requireParticipant(earlier.source));
        } else if (!lanes.isEmpty()) {
            throw new ScopeViolationException("The " + root + " touched a second database,"
                    + " and cannot commit on both as one. Make its scope distributed(coordinator), or run the other"
                    + " work in requiresNew() or suppress(). Two factories count as two databases.");
        }
        // A router must see that the transaction is distributed, even if a joined scope or a superior named the
        // coordinator.
        Characteristics own = options.characteristics();
        Characteristics shown = coordinator == null ? own : new Characteristics(own.isolation(), own.readOnly(), true);
        lane = new Lane(
                this,
                session != null
                        ? session.lease(source, context, shown)
                        : new Lease(source, context, shown, options.watcher().behind(around)));
        var unused = lane.lease.usedBy(this, sheet);
        if (options.background()) {
            lane.lease.putInBackground();
        }
        if (lanes.isEmpty()) {
            lanes = List.of(lane);
        } else {
            lanes = Stream.concat(lanes.stream(), Stream.of(lane)).toList();
            options.watcher().gainedLane(this);
        }
        return lane;
    }

    public @Nullable Lane laneOf(Source source) {
        List<Lane> all = lanes;
        for (int i = 0; i < all.size(); i++) {
            if (all.get(i).source.isSameAs(source)) {
                return all.get(i);
            }
        }
        return null;
    }

    public List<Lane> lanes() {
        return lanes;
    }

    @Override
    public @Nullable Holder around() {
        return around;
    }

    @Override
    public List<Lease> held() {
        List<Lane> all = lanes;
        return session != null || (all.size() == 1 && !all.get(0).lease.isHeld())
                ? List.of()
                : all.stream().map(lane -> lane.lease).filter(Lease::isHeld).toList();
    }

    /** Sends the statements that were held back while the body was being subscribed. */
    public void uncork() {
        if (cork.pull()) {
            lanes.forEach(Lane::kickFromAnyDepth);
        }
    }

    /** Dooms the transaction for a cause that none of its work has seen. */
    public void doom(Throwable cause) {
        root.doom(cause, false);
        lanes.forEach(Lane::kick);
        wake();
    }

    /**
     * Whether the error is about this transaction's COMMIT. A before-commit hook can also fail with another
     * transaction's unknown commit.
     */
    public synchronized boolean isOwn(CommitUnknownException unknown) {
        return root.phase() == Phase.COMPLETING && root.failure() != unknown;
    }

    /**
     * Interrupts the transaction's completion. A COMMIT that has not been sent is withheld; if it has been sent, the
     * server's answer decides the outcome.
     */
    public void interrupt(Throwable cause) {
        if (!noteInterruption(cause)) {
            return;
        }
        boolean expired = !(cause instanceof CancellationException);
        lanes.forEach(lane -> lane.stop(expired || !lane.isCommitting()));
        wake();
    }

    /**
     * The first step of {@link #interrupt}: dooms the transaction, but stops no flight. Returns false if the outcome is
     * settled already.
     */
    public synchronized boolean noteInterruption(Throwable cause) {
        boolean open = root.interrupt(cause);
        interruption = open && interruption == null ? cause : interruption;
        return open;
    }

    /**
     * The cancellation or timeout that interrupted the transaction, or null. The scope reports it in preference to the
     * failures that it causes.
     */
    public synchronized @Nullable Throwable interruption() {
        return interruption;
    }

    /** Refuses all that has not been sent, and cancels the forks. */
    public void beginRollback(Throwable cause) {
        List<QueuedCommand> parked;
        synchronized (this) {
            root.enter(Phase.ROLLING_BACK);
            root.doom(cause, true);
            parked = gate.close(root);
        }
        root.cancelForks();
        parked.forEach(QueuedCommand::deliver);
        wake();
    }

    /** Ends the transaction, and returns the hooks to run. The function picks them according to the outcome. */
    public synchronized List<Mono<?>> end(Function<FrameHooks, List<Mono<?>>> outcome) {
        root.enter(Phase.ENDED);
        root.abortWith(null);
        FrameHooks hooks = root.hooksIfAny();
        return hooks == null ? List.of() : outcome.apply(hooks);
    }

    /** Runs the task once, the next time that a frame is doomed, a scope or fork ends, or a command is parked. */
    @GuardedBy("this")
    void onChange(Runnable task) {
        List<Runnable> tasks = onChange == null ? new ArrayList<>() : onChange;
        tasks.add(task);
        onChange = tasks;
    }

    /** Runs the tasks given to {@link #onChange}. Call it after each such change, once the lock is released. */
    void wake() {
        if (onChange != null) {
            Stack.run(this::runChanges);
        }
    }

    private void runChanges() {
        List<Runnable> tasks;
        synchronized (this) {
            tasks = onChange;
            onChange = null;
        }
        if (tasks != null) {
            tasks.forEach(Runnable::run);
        }
    }

    /**
     * Aborts the nearest live scope with a fatal error, such as a LinkageError in a map. Reactor does not signal such
     * an error, but throws it at whoever signalled, which here is Enlist.
     */
    public void crash(Throwable fatal) {
        for (Tx tx = this; tx != null; tx = tx.parent) {
            if (tx.root.abort(Exceptions.unwrap(fatal))) {
                return;
            }
        }
        logUnclaimed(fatal);
    }

    public static void logUnclaimed(Throwable fatal) {
        LOG.error("A subscriber threw while it was being signalled, and no scope surrounds it", fatal);
    }

    @Override
    public String toString() {
        return describe("Transaction") + " " + id();
    }
}
