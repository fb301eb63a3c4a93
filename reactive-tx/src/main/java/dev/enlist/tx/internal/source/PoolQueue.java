package dev.enlist.tx.internal.source;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.enlist.tx.internal.source.Ticket.Stage;
import dev.enlist.tx.internal.support.Timers;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.R2dbcTimeoutException;
import java.util.Objects;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import reactor.core.Disposable;
import reactor.core.Disposables;
import reactor.util.context.Context;
import reactor.util.context.ContextView;

/**
 * A queue in front of one pool, which passes on only about as many requests as the pool can serve. A request to the
 * pool is never cancelled, whereas a waiter here leaves at no cost.
 */
public final class PoolQueue {

    /** How long a connection may take to go back to its pool, before it is closed instead. */
    public static final long LONGEST_RETURN_MILLIS = 5_000;

    private static final long REVIEW_MILLIS = 100;

    /**
     * A snapshot of the queue's counters.
     *
     * @param waits how many borrowings have left the queue so far, including those that did not have to wait
     */
    public record Figures(int waiters, long waits, long waitedNanos) {}

    private final FactoryState state;
    private final PoolGauge gauge;
    private final int capacity;
    private final int backgroundShare;
    private final int mostWaiters;
    private final long acquireMillis;
    private final long tries;
    private final Targets targets = new Targets();

    /** Connections that the pool may have back already, though their tickets have yet to leave. */
    private final AtomicInteger returning = new AtomicInteger();

    private volatile boolean stopping;

    @GuardedBy("this")
    private final CallerTimeoutEstimate callerTimeouts = new CallerTimeoutEstimate();

    @GuardedBy("this")
    private final AdmissionLimit limit;

    /** Set once the pool is closed. All waiters are then passed on, so that the pool itself refuses them. */
    @GuardedBy("this")
    private boolean passesAll;

    @GuardedBy("this")
    private final Waiters waiters = new Waiters();

    /** How many background tickets hold a connection, or have asked the pool for one. */
    @GuardedBy("this")
    private int inBackground;

    @GuardedBy("this")
    private long waits;

    @GuardedBy("this")
    private long waitedNanos;

    @GuardedBy("this")
    private boolean calling;

    @GuardedBy("this")
    private boolean reviewDue;

    private PoolQueue(FactoryState state, PoolGauge gauge) {
        this.state = state;
        this.gauge = gauge;
        this.capacity = gauge.capacity();
        this.backgroundShare = (int) Math.max(1, Math.min(capacity - 2, 3L * capacity / 4));
        this.acquireMillis = gauge.acquireMillis();
        this.tries = gauge.tries();
        this.mostWaiters = gauge.mostPending();
        this.limit = knowsSize() ? new FixedLimit(gauge, capacity, returning::get) : new AdaptiveLimit(callerTimeouts);
    }

    /** The one queue for the pool that the factory is or wraps, or else for the factory. */
    public static PoolQueue of(ConnectionFactory factory) {
        ConnectionFactory pool = PoolGauge.poolIn(factory);
        FactoryState state = FactoryState.of(pool);
        return state.part(PoolQueue.class, () -> new PoolQueue(state, new PoolGauge(pool)));
    }

    /** What else is remembered about the pool. */
    public FactoryState state() {
        return state;
    }

    /** The queue for a borrower with this Context. Only a factory of unknown size has several. */
    public PoolQueue queueFor(ContextView context) {
        return knowsSize()
                ? this
                : Objects.requireNonNullElse(targets.queueFor(context, () -> new PoolQueue(state, gauge)), this);
    }

    /**
     * Returns the Context to give the factory. For a factory of unknown size, it records which keys the factory reads,
     * for {@link #queueFor}.
     */
    public Context watching(Context context) {
        return knowsSize() ? context : targets.watching(context);
    }

    /** The most connections that the pool lends at once, or {@code Integer.MAX_VALUE} if that is not known. */
    public int capacity() {
        return capacity;
    }

    public boolean knowsSize() {
        return capacity != Integer.MAX_VALUE;
    }

    /** How many connections the pool has lent, to anybody. */
    public int lent() {
        return gauge.lent();
    }

    /** How many connections the pool is still opening. */
    public int opening() {
        return gauge.busy() - gauge.lent();
    }

    /** Whether the application is stopping, so that no borrower may start new work. */
    public boolean isStopping() {
        return stopping;
    }

    public void setStopping(boolean now) {
        stopping = now;
    }

    public boolean hasIdleConnections() {
        return gauge.idle() > 0;
    }

    /** Whether anybody waits, here or in the pool, who could use a connection that came back. */
    public boolean hasWaiters() {
        return figures().waiters() > heldBackByShare() || gauge.pending() > 0;
    }

    private synchronized int heldBackByShare() {
        return backgroundMayGo() ? 0 : waiters.size() - waiters.inForeground();
    }

    public Figures figures() {
        Figures all;
        synchronized (this) {
            all = new Figures(waiters.size(), waits, waitedNanos);
        }
        for (PoolQueue target : targets.queues()) {
            Figures more = target.figures();
            all = new Figures(all.waiters + more.waiters, all.waits + more.waits, all.waitedNanos + more.waitedNanos);
        }
        return all;
    }

    /** How long the pool would hold a request, by its {@code maxAcquireTime}; negative if there is no limit. */
    public long longestWaitMillis() {
        return acquireMillis < 0 ? -1 : acquireMillis * tries;
    }

    /** The error that the pool would give after {@link #longestWaitMillis}. */
    public Throwable timeout() {
        return new R2dbcTimeoutException(
                "Connection acquisition timed out after " + acquireMillis + "ms", new TimeoutException());
    }

    /** Whether the error says that a request waited too long for a pool, or found too many others waiting. */
    public static boolean isLimitOfWaiting(Throwable failure) {
        return failure instanceof R2dbcTimeoutException
                || failure.getClass().getName().equals(PoolGauge.TOO_MANY_PENDING);
    }

    /** Passes {@link #timeout} to the callback after {@link #longestWaitMillis}, unless disposed first. */
    public Disposable whenOverdue(Consumer<Throwable> refuse) {
        return acquireMillis < 0
                ? Disposables.disposed()
                : Timers.after(longestWaitMillis(), () -> refuse.accept(timeout()));
    }

    /**
     * Adds the ticket, and returns true if the pool may be asked at once. Otherwise the ticket is called later, unless
     * it leaves first. If the pool limits its waiters and there are too many, this throws the error that the pool
     * would.
     */
    public boolean enter(Ticket ticket) {
        synchronized (this) {
            if (ticket.stage != Stage.NEW) {
                return false;
            }
            long now = System.nanoTime();
            ticket.arrivedAt = now;
            limit.arrived(ticket);
            if (waiters.size() == 0 && hasRoom(ticket.depth, now) && (!ticket.background || backgroundMayGo())) {
                ask(ticket, now);
                return true;
            }
            if (mostWaiters >= 0
                    && waiters.inForeground() + gauge.pending() >= mostWaiters
                    && !hasRoom(ticket.depth, now)) {
                throw gauge.tooManyPending();
            }
            ticket.stage = Stage.WAITING;
            waiters.add(ticket);
            scheduleReview();
        }
        callNext();
        return false;
    }

    /** Records that the pool has lent the ticket a connection. */
    public void answered(Ticket ticket) {
        synchronized (this) {
            hear(ticket);
            if (waiters.size() == 0) {
                return;
            }
        }
        callNext();
    }

    /**
     * Records that the borrower has stopped waiting. Returns true if the pool was never asked; otherwise {@link #leave}
     * must still be called.
     */
    public synchronized boolean giveUp(Ticket ticket) {
        long now = System.nanoTime();
        if (!ticket.background && (ticket.stage == Stage.WAITING || ticket.stage == Stage.ASKED)) {
            callerTimeouts.gaveUp(now - ticket.arrivedAt, now);
        }
        if (ticket.stage == Stage.WAITING) {
            waiters.remove(ticket);
            count(ticket, now);
        } else if (ticket.stage != Stage.NEW) {
            return false;
        }
        ticket.stage = Stage.GONE;
        return true;
    }

    /**
     * Returns the ticket's connection to the pool before freeing its place, so that the next waiter finds the
     * connection there.
     */
    public <T> T giveBack(Ticket ticket, Supplier<T> toPool) {
        returning.incrementAndGet();
        try {
            return toPool.get();
        } finally {
            leave(ticket);
            returning.decrementAndGet();
        }
    }

    /**
     * Frees the ticket's place: the pool has refused, or the connection has gone back or to a client that returns it
     * directly.
     */
    public void leave(Ticket ticket) {
        synchronized (this) {
            hear(ticket);
            if (ticket.stage != Stage.HELD) {
                // A wrapper around a router can fail a request that still waits here.
                var unused = giveUp(ticket);
                return;
            }
            ticket.stage = Stage.GONE;
            limit.left(ticket);
            inBackground -= ticket.background ? 1 : 0;
            if (waiters.size() == 0) {
                return;
            }
        }
        callNext();
    }

    /** Whether the pool cannot be expected to lend a connection while {@code held} of them belong to waiting work. */
    public synchronized boolean isStarvedBy(long held) {
        return limit.isStarvedBy(held, System.nanoTime());
    }

    /** Records that the ticket could never have been served, so that room is reserved for requests of its depth. */
    public synchronized void starved(Ticket ticket) {
        limit.starved(Math.max(1, ticket.depth), System.nanoTime());
    }

    @GuardedBy("this")
    private void ask(Ticket ticket, long now) {
        count(ticket, now);
        ticket.stage = Stage.ASKED;
        ticket.askedAt = now;
        limit.asked(ticket);
        inBackground += ticket.background ? 1 : 0;
    }

    @GuardedBy("this")
    private boolean backgroundMayGo() {
        return passesAll || inBackground < backgroundShare;
    }

    @GuardedBy("this")
    private void hear(Ticket ticket) {
        if (ticket.stage == Stage.ASKED) {
            ticket.stage = Stage.HELD;
            limit.answered(ticket, System.nanoTime());
        }
    }

    @GuardedBy("this")
    private void count(Ticket ticket, long now) {
        waits++;
        waitedNanos += now - ticket.arrivedAt;
    }

    /** Loops rather than recurses, as a pool may answer on the stack that asks it. */
    private void callNext() {
        for (Ticket ticket = next(true); ticket != null; ticket = next(false)) {
            ticket.call();
        }
    }

    private synchronized @Nullable Ticket next(boolean first) {
        if (first && calling) {
            return null;
        }
        long now = System.nanoTime();
        Ticket next =
                waiters.takeNext(depth -> hasRoom(depth, now), backgroundMayGo(), oldest -> prefersNewest(oldest, now));
        if (next != null) {
            ask(next, now);
        }
        calling = next != null;
        return next;
    }

    private synchronized boolean hasRoom(int depth, long now) {
        return passesAll || limit.hasFor(depth, now);
    }

    private synchronized boolean prefersNewest(Ticket oldest, long now) {
        return callerTimeouts.isAboutToGiveUp(now - oldest.arrivedAt, now) || limit.isStuck(now);
    }

    @GuardedBy("this")
    private void scheduleReview() {
        if (!reviewDue && waiters.size() > 0) {
            reviewDue = true;
            Timers.after(REVIEW_MILLIS, this::review);
        }
    }

    private void review() {
        boolean closed = gauge.isClosed();
        synchronized (this) {
            passesAll |= closed;
            limit.review(waiters.size() > 0, System.nanoTime());
            reviewDue = false;
            scheduleReview();
        }
        callNext();
    }
}
