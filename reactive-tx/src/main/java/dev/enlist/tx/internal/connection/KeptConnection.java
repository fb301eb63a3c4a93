package dev.enlist.tx.internal.connection;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.TransactionEndedException;
import dev.enlist.tx.TransactionException;
import dev.enlist.tx.internal.failure.Failures;
import dev.enlist.tx.internal.support.Timers;
import dev.enlist.tx.internal.support.Wrappers;
import io.r2dbc.spi.ValidationDepth;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;
import reactor.core.publisher.MonoSink;
import reactor.core.scheduler.Schedulers;

/**
 * A session's connection to one database. One lease, the host, borrows the connection from the pool. The connection is
 * then lent to one guest at a time, in order of arrival; a guest is the lease of a statement or of a whole transaction.
 * A lost connection is never replaced.
 */
public final class KeptConnection implements Lessor {

    private static final Duration UNLOCKING = Duration.ofSeconds(2);

    private static final String WAIT_FOR_WORK =
            " Have the session's body wait for all its work, or run that work in suppress().";

    private enum Stage {
        UNASKED,
        ASKED,
        CONNECTED,
        /** The connection is lost, and no statement has been told so yet. */
        LOST_UNSEEN,
        LOST,
        /** Closed to stop work that has outlived the body. */
        SEVERED
    }

    private final Supplier<Lease> hosts;
    private final String session;
    private final int maxHeldItems;
    private final boolean closes;
    private final AtomicInteger pumping = new AtomicInteger();
    private final IdleSessionTransactionWatch watch = new IdleSessionTransactionWatch(this);

    @GuardedBy("this")
    private final ArrayDeque<Lease> waiting = new ArrayDeque<>();

    @GuardedBy("this")
    private Stage stage = Stage.UNASKED;

    @GuardedBy("this")
    private @Nullable Lease guest;

    /** Set once closing has begun, and run when no guest has the connection. */
    @GuardedBy("this")
    private @Nullable Runnable vacated;

    /** Whether the guest's connection was already broken when closing began. */
    @GuardedBy("this")
    private boolean guestHadLostIt;

    private volatile @Nullable Lease host;

    /**
     * Creates the keeper, which borrows its connection when the first guest arrives.
     *
     * @param session the session's description, for error messages
     * @param closes whether the connection is closed in the end, rather than given back to be lent again
     */
    public KeptConnection(Supplier<Lease> hosts, String session, int maxHeldItems, boolean closes) {
        this.closes = closes;
        this.hosts = hosts;
        this.session = session;
        this.maxHeldItems = maxHeldItems;
    }

    /** The lease that holds or awaits the pool's connection; null before the first guest. */
    public @Nullable Lease host() {
        return host;
    }

    /** Whether no guest has the connection or waits for it. */
    public synchronized boolean isUnused() {
        return guest == null && !hasWaiters();
    }

    /** The guest that others wait for, if there is one. */
    synchronized @Nullable Lease awaited() {
        return hasWaiters() ? guest : null;
    }

    @GuardedBy("this")
    private boolean hasWaiters() {
        while (!waiting.isEmpty() && waiting.getFirst().isSettled()) {
            waiting.removeFirst();
        }
        return !waiting.isEmpty();
    }

    @Override
    public void lend(Lease borrower) {
        synchronized (this) {
            waiting.add(borrower);
        }
        pump();
    }

    @Override
    public void takeBack(Lease borrower, Runnable done) {
        Runnable closing = vacate(borrower);
        try {
            // Run this before the next guest starts, so that outcomes keep their order if a driver answers on the
            // caller's stack.
            done.run();
        } finally {
            closing.run();
            pump();
        }
    }

    /**
     * Removes the borrower if it is the guest. Returns the task, perhaps empty, that waits for the connection to be
     * free.
     */
    private synchronized Runnable vacate(Lease borrower) {
        if (guest != borrower) {
            return () -> {};
        }
        guest = null;
        if (borrower.isTainted()) {
            Objects.requireNonNull(host).taint();
        }
        if (borrower.isBroken()) {
            stage = vacated == null || guestHadLostIt ? Stage.LOST : Stage.SEVERED;
        }
        return Objects.requireNonNullElse(vacated, () -> {});
    }

    /** Loops rather than recurses, as a driver may answer on the caller's stack. */
    private void pump() {
        if (pumping.getAndIncrement() != 0) {
            return;
        }
        int missed = 1;
        do {
            nextStep().run();
            missed = pumping.addAndGet(-missed);
        } while (missed != 0);
    }

    private synchronized Runnable nextStep() {
        if (!hasWaiters() || (stage == Stage.ASKED && vacated == null)) {
            return () -> {};
        }
        if (vacated != null) {
            return () -> refuseWaiters(() -> ended(session));
        }
        Lease present = guest;
        if (present != null) {
            return present.isForTransaction() ? watch::start : () -> bufferRemainingRows(present);
        }
        if (stage == Stage.UNASKED) {
            stage = Stage.ASKED;
            Lease asking = hosts.get();
            host = asking;
            return () -> asking.acquire(failure -> connected(asking, failure != null ? failure : unclosable(asking)));
        }
        if (stage != Stage.CONNECTED) {
            return () -> refuseWaiters(this::loss);
        }
        Lease next = waiting.removeFirst();
        guest = next;
        return () -> handOver(next);
    }

    /** Tells the guest's stream to stop pausing, as its subscriber may be waiting for work that is queued behind it. */
    private void bufferRemainingRows(Lease statement) {
        Flight out = statement.flight();
        if (out != null) {
            out.bufferRemainingRows(maxHeldItems);
        }
    }

    /**
     * Returns an error if a wrapper may hide a pool, else null. Closing such a wrapper would only give the connection
     * back, and pass the session's state on to the next borrower.
     */
    private @Nullable Throwable unclosable(Lease holder) {
        String wrapper = closes ? Wrappers.mayHidePool(holder.connection()) : null;
        return wrapper == null
                ? null
                : new ScopeViolationException("A statement was not sent: the " + session + " must close its connection"
                        + " in the end, and " + wrapper + " hides that connection. Have this wrapper implement"
                        + " io.r2dbc.spi.Wrapped, or put it beneath the pool.");
    }

    private void connected(Lease asking, @Nullable Throwable failure) {
        boolean late;
        List<Lease> refused;
        synchronized (this) {
            late = vacated != null;
            // Without a connection there was nothing to lose, so later work may ask again.
            stage = late || failure != null ? Stage.UNASKED : Stage.CONNECTED;
            refused = late || failure == null ? List.of() : takeWaiters();
        }
        if (late || failure != null) {
            asking.release(() -> {});
        }
        refused.forEach(borrower -> borrower.refuse(Objects.requireNonNull(failure)));
        pump();
    }

    private void handOver(Lease next) {
        Lease holder = Objects.requireNonNull(host);
        if (!isOpen(holder)) {
            synchronized (this) {
                stage = Stage.LOST_UNSEEN;
                waiting.addFirst(next);
            }
            vacate(next).run();
        } else if (!next.takeFrom(holder)) {
            vacate(next).run();
        }
        pump();
    }

    /**
     * Whether the driver still considers the connection open. Without this check, a statement on a connection that is
     * known to be gone would count as sent, with its outcome unknown.
     */
    private static boolean isOpen(Lease holder) {
        return !Boolean.FALSE.equals(
                Mono.defer(() -> Mono.from(holder.connection().validate(ValidationDepth.LOCAL)))
                        .onErrorReturn(false)
                        .toFuture()
                        .getNow(true));
    }

    private synchronized List<Lease> takeWaiters() {
        List<Lease> all = List.copyOf(waiting);
        waiting.clear();
        return all;
    }

    void refuseWaiters(Supplier<Throwable> reason) {
        refuse(takeWaiters(), reason);
    }

    /** Refuses a borrower that has come after the end of its session. */
    public static void refuseLate(Lease borrower, String session) {
        refuse(List.of(borrower), () -> ended(session));
    }

    /**
     * Refuses the borrowers on another thread, as a caller that retries in a loop would otherwise never free this
     * thread.
     */
    private static void refuse(List<Lease> refused, Supplier<Throwable> reason) {
        Schedulers.parallel().schedule(() -> refused.forEach(borrower -> borrower.refuse(reason.get())));
    }

    private static Throwable ended(String session) {
        return new TransactionEndedException(
                "A statement came after its " + session + " had ended, and was not sent." + WAIT_FOR_WORK);
    }

    private Throwable stopped(Lease present) {
        return new TransactionEndedException("A statement was stopped, as its " + session + " had ended."
                + (present.isForTransaction() ? "" : " If it writes, it may have been applied.") + WAIT_FOR_WORK);
    }

    /**
     * The error for a borrower after the connection was lost. Only the first borrower gets a connection error, because
     * a retry policy inside the session would retry such an error in vain.
     */
    private Throwable loss() {
        String message = lost() + " The statement was not sent. To go on, start another session.";
        return noteLossSeen()
                ? Objects.requireNonNull(host).explain(Failures.connectionLost(message))
                : new TransactionException(message);
    }

    private String lost() {
        return "The " + session + " has lost its connection, and with it its locks, settings and temporary tables.";
    }

    /** Returns whether the connection is lost and no borrower has been told so before. */
    private synchronized boolean noteLossSeen() {
        boolean first = stage == Stage.LOST_UNSEEN;
        stage = first ? Stage.LOST : stage;
        return first;
    }

    /**
     * Stops the guest, refuses all waiters and closes the connection. The Mono fails if the connection had been lost.
     */
    public Mono<Void> close() {
        return Mono.create(this::evict).then(Mono.defer(this::giveUp));
    }

    private void evict(MonoSink<Void> sink) {
        Lease present;
        synchronized (this) {
            vacated = sink::success;
            present = guest;
            guestHadLostIt = present != null && present.isBroken();
        }
        pump();
        if (present == null) {
            sink.success();
            return;
        }
        Flight out = present.flight();
        sink.onDispose(
                Timers.after(out != null && out.abandon(stopped(present)) ? Flight.LONGEST_STOP_MILLIS : 0, () -> {
                    present.sever();
                    vacate(present).run();
                }));
    }

    /**
     * Closes the physical connection and releases the host's lease. Closing costs the pool a login. But a reset, such
     * as DISCARD ALL, would also undo what the driver and the pool have set up on the connection, and would invalidate
     * the driver's and Enlist's statement caches without their knowledge. Nor does every engine have a reset.
     */
    private Mono<Void> giveUp() {
        Lease holder = host;
        Stage reached;
        synchronized (this) {
            reached = stage;
        }
        if (holder == null || reached == Stage.UNASKED || reached == Stage.ASKED) {
            return Mono.justOrEmpty(holder)
                    .doOnNext(it -> it.refuse(ended(session)))
                    .then();
        }
        if (!closes) {
            return Mono.create(sink -> holder.release(sink::success));
        }
        Mono<Boolean> wasLost = reached == Stage.CONNECTED ? unlock(holder) : Mono.just(reached != Stage.SEVERED);
        return wasLost.delayUntil(unused -> Mono.create(sink -> {
                    holder.sever();
                    holder.release(sink::success);
                }))
                .flatMap(gone -> gone
                        ? Mono.error(new TransactionException(lost() + " What it has committed stays, but its body"
                                + " may have gone on without the locks. Check that work before you repeat it."))
                        : Mono.empty());
    }

    /**
     * Releases the session's locks, and emits whether the connection turns out to be lost. A server releases a closed
     * connection's locks only a little later, so the next session could find them still taken.
     */
    private static Mono<Boolean> unlock(Lease holder) {
        return !isOpen(holder)
                ? Mono.just(true)
                : new DirectConnection(holder, UNLOCKING)
                        .call(holder.source.dialect()::releaseSessionLocks)
                        .thenReturn(false)
                        .onErrorResume(failure -> Mono.just(Failures.isConnectionLoss(failure)));
    }
}
