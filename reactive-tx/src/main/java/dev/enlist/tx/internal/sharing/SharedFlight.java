package dev.enlist.tx.internal.sharing;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.enlist.tx.internal.connection.Borrower;
import dev.enlist.tx.internal.connection.Flight;
import dev.enlist.tx.internal.connection.Lease;
import dev.enlist.tx.internal.context.Crashes;
import dev.enlist.tx.internal.dialect.Characteristics;
import dev.enlist.tx.internal.dialect.Controls;
import dev.enlist.tx.internal.failure.Failures;
import dev.enlist.tx.internal.source.PoolQueue;
import dev.enlist.tx.internal.support.Stack;
import dev.enlist.tx.internal.support.Timers;
import dev.enlist.tx.spi.wire.Command;
import dev.enlist.tx.spi.wire.Wire;
import io.r2dbc.spi.R2dbcTimeoutException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.IntConsumer;
import org.jspecify.annotations.Nullable;
import reactor.core.Disposable;
import reactor.core.Disposables;
import reactor.util.context.Context;

/**
 * Several callers' reads between a BEGIN READ ONLY and a COMMIT, on a connection that the flight borrows or takes over
 * from a landed flight.
 */
final class SharedFlight {

    /**
     * Sets a timeout for each read. No cancel request is sent, so the server must end a flight by itself once its reads
     * have been sent again elsewhere. Each read gets an equal share of the limit, so that the whole flight ends before
     * a migration that waits for its locks would check for a deadlock.
     */
    private static final String LIMIT = "select pg_catalog.set_config('statement_timeout', $1, true)";

    private static final int LIMIT_MILLIS = 640;

    /** How long an overdue flight may stay unanswered before its connection is closed. */
    private static final long DESERTED_MILLIS = 2_000;

    /** How often an overdue flight checks whether anybody waits for the pool. If so, its connection is closed early. */
    private static final long IN_THE_WAY_MILLIS = 100;

    /**
     * For this long after a connection was requested, it may pass from one flight to the next instead of going back to
     * the pool.
     */
    private static final long KEPT_NANOS = 5_000_000;

    private record Seat(SharedRead read, Command command) {
        void deliver(@Nullable Throwable failure) {
            read.deliver(command, failure);
        }

        void sendAgain(boolean mayShare) {
            read.sendAgain(command, mayShare);
        }
    }

    private final Sharing sharing;
    private final ReadQueue queue;
    private final Lease lease;
    private final long askedAt;
    private final AtomicBoolean boarded = new AtomicBoolean();
    private volatile List<Seat> seats = List.of();
    private volatile long departed;

    /** The last time at which this flight's wait was explained: the pool had no idle connection, or had waiters. */
    private volatile long excusedAt = System.nanoTime();

    @GuardedBy("this")
    private boolean out;

    @GuardedBy("this")
    private @Nullable Disposable deserted;

    SharedFlight(Sharing sharing, ReadQueue queue) {
        this.sharing = sharing;
        this.queue = queue;
        this.lease = new Lease(sharing.source, Context.empty(), Characteristics.READING, null)
                .usedBy(Borrower.SHARED_READS, null);
        this.askedAt = System.nanoTime();
    }

    /** Takes over the connection of a flight that has landed. */
    SharedFlight(SharedFlight landed, ReadQueue queue) {
        this.sharing = landed.sharing;
        this.queue = queue;
        this.lease = landed.lease;
        this.askedAt = landed.askedAt;
    }

    void borrow() {
        lease.acquire(failure -> {
            Wire wire = failure == null ? lease.wire(sharing.path) : null;
            if (wire != null && wire.pipelines()) {
                wire.gather(() -> depart(wire));
                return;
            } else if (wire != null) {
                sharing.giveUp();
            }
            // If the pool timed out, take no reads: the queue applies the pool's time limit to each read by that read's
            // own wait.
            boolean timedOut = failure instanceof R2dbcTimeoutException
                    && sharing.source.pool().longestWaitMillis() >= 0;
            if (!board(timedOut ? 0 : ReadQueue.MOST_IN_A_FLIGHT)) {
                lease.release(() -> {});
                return;
            }
            end(index -> {
                Seat seat = seats.get(index);
                // Only the first read gets the failure to borrow. The others try again alone, and may succeed.
                if (failure != null && index == 0) {
                    seat.deliver(failure);
                } else {
                    seat.sendAgain(false);
                }
            });
        });
    }

    /**
     * Takes reads from the queue. Returns false if {@link #passOverIfStalled} has already done so; the flight then has
     * only to give its connection back.
     */
    private boolean board(int most) {
        if (boarded.getAndSet(true)) {
            return false;
        }
        List<Seat> taken = new ArrayList<>();
        for (SharedRead read : queue.board(most)) {
            Command command = read.command();
            if (command != null) {
                taken.add(new Seat(read, command));
            }
        }
        seats = taken;
        return true;
    }

    private void depart(Wire wire) {
        if (!board(ReadQueue.MOST_IN_A_FLIGHT)) {
            lease.release(() -> {});
            return;
        } else if (seats.isEmpty()) {
            end(seat -> {});
            return;
        }
        List<Command> commands = new ArrayList<>(2 * seats.size() + 3);
        commands.add(sharing.source.dialect().begin(Characteristics.READING));
        if (seats.size() > 1) {
            commands.add(Controls.sql(LIMIT, List.of(Integer.toString(LIMIT_MILLIS / seats.size()))));
            commands.add(Controls.beforeReads());
        }
        int before = commands.size();
        for (Seat seat : seats) {
            if (commands.size() > before) {
                // Through a function, a view or a policy, any text can change a setting such as the tenant, unseen.
                commands.add(Controls.undoReads());
            }
            commands.add(seat.command);
        }
        commands.add(Controls.commit(Controls::unwatched));
        departed = System.nanoTime();
        synchronized (this) {
            out = true;
        }
        Flight flight = lease.board(
                wire,
                commands,
                Flight.Purpose.WORK,
                (succeeded, failure) -> landed(wire, succeeded < before ? -1 : (succeeded - before + 1) / 2, failure));
        if (seats.size() == 1) {
            seats.get(0).read.fliesAlone(() -> Stack.run(() -> flight.stop(true)));
        }
        flight.depart();
    }

    /**
     * Delivers the reads' outcomes, and after a failure sends the unanswered reads again.
     *
     * @param answered how many reads succeeded
     */
    private void landed(Wire wire, int answered, @Nullable Throwable failure) {
        boolean wasOverdue;
        synchronized (this) {
            out = false;
            wasOverdue = deserted != null;
            if (deserted != null) {
                deserted.dispose();
            }
        }
        long flown = System.nanoTime() - departed;
        if (seats.size() == 1 || (failure == null && !wasOverdue)) {
            seats.forEach(seat -> sharing.score(seat.read.record, seat.command, flown, seats.size()));
        }
        if (failure == null) {
            sharing.roundTrip.flew(flown);
            passOn(wire, seat -> seats.get(seat).deliver(null));
            return;
        }
        // The read that failed runs alone, to get an error that is surely its own.
        boolean byARead =
                answered >= 0 && answered < seats.size() && !lease.isBroken() && !Failures.endsTransaction(failure);
        if (byARead) {
            seats.get(answered).read.record.blame();
        }
        IntConsumer outcome = index -> {
            Seat seat = seats.get(index);
            if (byARead && index < answered) {
                seat.deliver(null);
            } else {
                seat.sendAgain(byARead && index > answered);
            }
        };
        lease.rollBack(error -> end(outcome));
    }

    /**
     * Ends this flight, but keeps its connection for the reads that wait in this thread's queue or that the outcomes
     * trigger. If there are none, the connection goes back. The pool must have another idle connection, for any other
     * work that the outcomes trigger.
     */
    private void passOn(Wire wire, IntConsumer outcome) {
        boolean keeps = System.nanoTime() - askedAt < KEPT_NANOS
                && lease.isAsLent()
                && sharing.source.pool().hasIdleConnections();
        SharedFlight next = keeps ? sharing.queueOfThisThread().follow(this) : null;
        if (next == null) {
            end(outcome);
        } else {
            deliver(outcome);
            wire.gather(() -> next.depart(wire));
        }
    }

    private void end(IntConsumer outcome) {
        lease.release(() -> deliver(outcome));
    }

    /**
     * Delivers all outcomes in one callback. The reads that they trigger wait until it returns, and so share the next
     * flight.
     */
    private void deliver(IntConsumer outcome) {
        Stack.callOut(
                this,
                () -> {
                    queue.ended(this);
                    for (int seat = 0; seat < seats.size(); seat++) {
                        outcome.accept(seat);
                    }
                },
                fatal -> Crashes.report(Context.empty(), fatal));
    }

    /**
     * If the flight is overdue and has several reads, sends each again alone. Nothing shows which read is slow, as the
     * server answers only at the end.
     */
    void leaveIfOverdue() {
        if (!boarded.get()) {
            passOverIfStalled();
            return;
        }
        synchronized (this) {
            if (!out
                    || deserted != null
                    || sharing.beyondARoundTrip(System.nanoTime() - departed) < sharing.overdueNanos()) {
                return;
            }
            deserted = seats.size() == 1 ? Disposables.disposed() : closeUnlessItLands(DESERTED_MILLIS);
        }
        seats.forEach(seat -> seat.read.record.suspect());
        if (seats.size() > 1) {
            seats.forEach(seat -> seat.sendAgain(false));
        }
        queue.ended(this);
    }

    /**
     * Sends the reads alone if this flight is slow to depart while the pool has an idle connection. The flight may be
     * waiting for a login, or for an event loop that a subscriber keeps busy.
     */
    private void passOverIfStalled() {
        PoolQueue pool = sharing.source.pool();
        long now = System.nanoTime();
        if (!pool.hasIdleConnections() || pool.hasWaiters()) {
            excusedAt = now;
        } else if (now - excusedAt > sharing.overdueNanos() && board(ReadQueue.MOST_IN_A_FLIGHT)) {
            deliver(seat -> seats.get(seat).sendAgain(false));
        }
    }

    private Disposable closeUnlessItLands(long millis) {
        return Timers.after(IN_THE_WAY_MILLIS, () -> {
            boolean closes =
                    millis <= IN_THE_WAY_MILLIS || sharing.source.pool().hasWaiters();
            synchronized (this) {
                if (out && closes) {
                    lease.sever();
                } else if (out) {
                    deserted = closeUnlessItLands(millis - IN_THE_WAY_MILLIS);
                }
            }
        });
    }
}
