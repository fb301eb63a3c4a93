package dev.enlist.tx.internal.sharing;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.enlist.tx.internal.support.Timers;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * The reads of some of the event loops. A read leaves at once unless this queue has as many flights under way as it
 * may; then it shares the next.
 */
final class ReadQueue {

    static final int MOST_IN_A_FLIGHT = 32;

    /** With fewer, a second borrowing and transaction cost as much as they gain. */
    private static final int FEWEST_TO_HALVE = 6;

    /** Past it, reads wait in the pool's own queue, whose limits then apply. */
    private static final int MOST_WAITING = 1_024;

    private static final long TICK_MILLIS = 5;

    private final Sharing sharing;

    @GuardedBy("this")
    private final ArrayDeque<SharedRead> waiting = new ArrayDeque<>();

    /** Those that wait for a connection or are out, and are not overdue. */
    @GuardedBy("this")
    private final List<SharedFlight> flights = new ArrayList<>(2);

    @GuardedBy("this")
    private int boarding;

    @GuardedBy("this")
    private boolean watching;

    ReadQueue(Sharing sharing) {
        this.sharing = sharing;
    }

    boolean offer(SharedRead read) {
        SharedFlight next;
        synchronized (this) {
            if (waiting.size() >= MOST_WAITING) {
                return false;
            }
            read.queuedAt = System.nanoTime();
            waiting.add(read);
            next = nextFlight();
        }
        launch(next);
        return true;
    }

    /** A full flight does not wait for another. */
    @GuardedBy("this")
    private @Nullable SharedFlight nextFlight() {
        boolean due = waiting.size() >= (isFree() ? 1 : (boarding + 1) * MOST_IN_A_FLIGHT);
        return due ? announce(new SharedFlight(sharing, this)) : null;
    }

    @GuardedBy("this")
    private boolean isFree() {
        return boarding == 0 && flights.size() < sharing.flightsOfAQueue();
    }

    /** The next flight, on the connection of one that has landed, which may be another queue's. Null if none may leave. */
    synchronized @Nullable SharedFlight follow(SharedFlight landed) {
        flights.remove(landed);
        return isFree() ? announce(new SharedFlight(landed, this)) : null;
    }

    @GuardedBy("this")
    private SharedFlight announce(SharedFlight next) {
        flights.add(next);
        boarding++;
        if (!watching) {
            watching = true;
            Timers.after(TICK_MILLIS, this::watch);
        }
        return next;
    }

    private static void launch(@Nullable SharedFlight flight) {
        if (flight != null) {
            flight.borrow();
        }
    }

    /** So many of the next reads at most, for a flight that no longer waits for a connection. */
    List<SharedRead> board(int most) {
        List<SharedRead> reads = new ArrayList<>();
        SharedFlight otherHalf;
        synchronized (this) {
            boarding--;
            boolean halve = most > 0 && isWorthHalving();
            int seats = halve ? waiting.size() / 2 : most;
            while (reads.size() < seats && !waiting.isEmpty()) {
                reads.add(waiting.remove());
            }
            otherHalf = halve ? nextFlight() : null;
        }
        launch(otherHalf);
        return reads;
    }

    /** Callers that are answered together come back together, and in one flight server and client would take turns. */
    @GuardedBy("this")
    private boolean isWorthHalving() {
        return flights.size() == 1
                && waiting.size() >= FEWEST_TO_HALVE
                && waiting.size() < MOST_IN_A_FLIGHT
                && sharing.source.pool().hasIdleConnections();
    }

    /** The flight no longer holds anything up. */
    void ended(SharedFlight flight) {
        SharedFlight next;
        synchronized (this) {
            flights.remove(flight);
            next = nextFlight();
        }
        launch(next);
    }

    /** One timer for all its flights, as one for each would wake the timer's thread for every read. */
    private void watch() {
        List<SharedFlight> out;
        boolean goOn;
        synchronized (this) {
            out = List.copyOf(flights);
            goOn = !flights.isEmpty();
            watching = goOn;
        }
        if (goOn) {
            Timers.after(TICK_MILLIS, this::watch);
        }
        out.forEach(SharedFlight::leaveIfOverdue);
        for (SharedRead late = takeTimedOut(); late != null; late = takeTimedOut()) {
            late.timeOut();
        }
    }

    private synchronized @Nullable SharedRead takeTimedOut() {
        long limit = TimeUnit.MILLISECONDS.toNanos(sharing.source.pool().longestWaitMillis());
        SharedRead oldest = waiting.peek();
        return oldest != null && limit >= 0 && System.nanoTime() - oldest.queuedAt >= limit ? waiting.remove() : null;
    }
}
