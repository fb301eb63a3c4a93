package dev.enlist.tx.internal;

import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.internal.twophase.Coordination;
import dev.enlist.tx.spi.Source;
import io.r2dbc.spi.ConnectionFactory;
import java.util.ArrayList;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import reactor.core.Exceptions;
import reactor.util.Logger;
import reactor.util.Loggers;
import reactor.util.context.ContextView;

/**
 * One attempt at a transaction: its frames and its lanes. This object is the lock for all of them. No user code runs,
 * and nothing is sent, while it is held.
 */
public final class Tx {

    /** Past this many queued writes, {@code defer()} flushes them and waits. */
    static final int MAX_DEFERRED_WRITES = 1_000;

    private static final Logger LOG = Loggers.getLogger(Transaction.class);

    final ScopeOptions options;
    final ContextView outer;
    final int attempt;

    /** The transaction that was suspended to run this one. */
    final @Nullable Tx parent;

    final Frame root;
    final Turns turns;
    final Member handle;

    /** Replaced under the lock, never changed, so that it can be read without. */
    volatile List<Lane> lanes = List.of();

    /** While the body is being subscribed, so that its first statements can share a flight. */
    volatile boolean corked;

    /** Ends the scope when user code has thrown past Reactor's operators. */
    volatile @Nullable Consumer<Throwable> crashHandler;

    /** Set under the lock, by the owning scope or by one that joins. */
    volatile @Nullable Coordination coordination;

    /** The global transaction of which this is a branch. */
    volatile @Nullable Global global;

    /** Whether this branch is prepared, and its outcome is now the global transaction's. */
    volatile boolean handedOver;

    /** The participants that could not be told of the commit. */
    volatile List<String> pending = List.of();

    int deferredWrites;
    boolean verifyCommit;

    private @Nullable String id;
    private @Nullable Map<ConnectionFactory, RouteGuard> routeGuards;
    private volatile @Nullable List<Runnable> watchers;

    Tx(ScopeOptions options, ContextView outer, int attempt) {
        this.options = options;
        this.outer = outer;
        this.attempt = attempt;
        this.parent = Outside.nearest(outer);
        this.verifyCommit = options.verifyCommit;
        this.coordination = options.coordination;
        this.root = new Frame(this, null);
        this.turns = new Turns(root);
        this.handle = Member.owning(root, outer);
        root.addSettings(options.settings);
    }

    synchronized String id() {
        if (id == null) {
            id = newId();
        }
        return id;
    }

    /** Not UUID.randomUUID(), which can block on the system's entropy source. */
    static String newId() {
        ThreadLocalRandom random = ThreadLocalRandom.current();
        return new UUID(random.nextLong(), random.nextLong()).toString();
    }

    /** Called before the first statement. */
    synchronized void becomeBranch(Global of, Coordination coordinator) {
        if (coordination != null && coordination != coordinator) {
            throw new ScopeViolationException("A branch's scope names the " + coordination + ", but its global"
                    + " transaction has another, the " + coordinator + ". Share one Coordinator instance.");
        }
        global = of;
        coordination = coordinator;
    }

    /**
     * Returns true if the entry was accepted and nobody need wait for it.
     *
     * @param check what must pass before the entry is sent
     */
    boolean submit(ContextView context, Source source, Entry entry, @Nullable Check check, @Nullable ReadLog reads) {
        Lane lane = null;
        boolean contended = false;
        synchronized (this) {
            Frame frame = entry.frame;
            Throwable refusal = frame.isEnded() ? frame.ended() : frame.refusal(true);
            if (refusal == null) {
                try {
                    lane = laneFor(source, context);
                } catch (ScopeViolationException violation) {
                    frame.doom(violation, true);
                    refusal = violation;
                }
            }
            if (lane == null) {
                entry.settle(refusal);
            } else {
                if (!entry.eager) {
                    entry.deferred = true;
                    entry.eager = ++deferredWrites >= MAX_DEFERRED_WRITES;
                }
                if (check != null) {
                    turns.admit(new Entry(check, frame, false).in(lane));
                }
                turns.admit(entry.in(lane));
                if (reads != null) {
                    reads.note(lane, entry.command);
                }
                contended = turns.top() != frame || frame.doomed() != null;
            }
        }
        if (lane == null) {
            entry.frame.refuse(entry::deliver);
            wake();
            return false;
        }
        if (contended) {
            wake();
        }
        if (entry.eager) {
            lane.kick();
        }
        return !entry.eager;
    }

    /** The guard for a routing factory. The first to ask for it decides which Context picks the target. */
    synchronized RouteGuard routeGuard(Source source, ContextView context) {
        routeGuards = routeGuards == null ? new IdentityHashMap<>(2) : routeGuards;
        return routeGuards.computeIfAbsent(source.factory(), key -> new RouteGuard(source, options, context));
    }

    private Lane laneFor(Source source, ContextView context) {
        Lane lane = laneOf(source);
        if (lane != null) {
            return lane;
        }
        Coordination coordinator = coordination;
        if (coordinator != null && (global != null || !lanes.isEmpty())) {
            coordinator.siteOf(source);
            lanes.forEach(earlier -> coordinator.siteOf(earlier.source));
        } else if (!lanes.isEmpty()) {
            throw new ScopeViolationException("The " + options.describe("transaction") + " touched a second database,"
                    + " and cannot commit on both as one. Make its scope distributed(coordinator), or run the other"
                    + " work in requiresNew() or suppress(). Two factories count as two databases.");
        }
        return addLane(source, context);
    }

    /** Called with the lock held. */
    Lane addLane(Source source, ContextView context) {
        Lane lane = new Lane(this, source, context);
        if (lanes.isEmpty()) {
            lanes = List.of(lane);
        } else {
            lanes = Stream.concat(lanes.stream(), Stream.of(lane)).toList();
            CrossPoolWatch.watch(this);
        }
        return lane;
    }

    @Nullable
    Lane laneOf(Source source) {
        List<Lane> all = lanes;
        for (int i = 0; i < all.size(); i++) {
            if (all.get(i).source.isSameAs(source)) {
                return all.get(i);
            }
        }
        return null;
    }

    void kickLanes() {
        lanes.forEach(Lane::kick);
    }

    void uncork() {
        corked = false;
        kickLanes();
    }

    /** Runs the task once, after the next doom, ending of a child, or parking. Called with the lock held. */
    void onChange(Runnable task) {
        List<Runnable> tasks = watchers == null ? new ArrayList<>() : watchers;
        tasks.add(task);
        watchers = tasks;
    }

    /** Follows each such change, once the lock has been given up. */
    void wake() {
        if (watchers == null) {
            return;
        }
        List<Runnable> tasks;
        synchronized (this) {
            tasks = watchers;
            watchers = null;
        }
        if (tasks != null) {
            tasks.forEach(Runnable::run);
        }
    }

    /** Reactor rethrows fatal errors, such as a LinkageError in a map, at whoever signalled: here, at us. */
    void crash(Throwable fatal) {
        Consumer<Throwable> handler = crashHandler;
        if (handler != null) {
            handler.accept(Exceptions.unwrap(fatal));
        } else {
            crashIn(parent, fatal);
        }
    }

    static void crashIn(@Nullable Tx tx, Throwable fatal) {
        if (tx != null) {
            tx.crash(fatal);
        } else {
            LOG.error("A subscriber threw while it was being signalled, and no scope surrounds it", fatal);
        }
    }
}
