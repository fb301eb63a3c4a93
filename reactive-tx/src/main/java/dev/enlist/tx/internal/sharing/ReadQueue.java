package dev.enlist.tx.internal.sharing;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.enlist.tx.internal.support.Timers;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Queues the shared reads of some of the event loops. A read is sent at once unless this queue already has its limit of
 * flights under way; then the read shares the next flight.
 */
final class ReadQueue {

    static final int MOST_IN_A_FLIGHT = 32;

    /**
     * The fewest waiting reads worth splitting into two flights. With fewer, a second borrowing and transaction cost as
     * much as they gain.
     */
    private static final int FEWEST_TO_HALVE = 6;

    /** The most reads that may wait here. Further reads wait in the pool's own queue, whose limits then apply. */
    private static final int MOST_WAITING = 1_024;

    private static final long TICK_MILLIS = 5;

    private final Sharing sharing;

    @GuardedBy("this")
    private final ArrayDeque<SharedRead> waiting = new ArrayDeque<>();

    /** The flights that wait for a connection or are out, and are not overdue. */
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

    /**
     * Creates a flight if one is due, else returns null. Enough reads to fill a flight get one even if the queue is at
     * its limit.
     */
    @GuardedBy("this")
    private @Nullable SharedFlight nextFlight() {
        boolean due = waiting.size() >= (isFree() ? 1 : (boarding + 1) * MOST_IN_A_FLIGHT);
        return due ? announce(new SharedFlight(sharing, this)) : null;
    }

    @GuardedBy("this")
    private boolean isFree() {
        return boarding == 0 && flights.size() < sharing.flightsOfAQueue();
    }

    /**
     * Creates the next flight on the connection of a landed flight, which may be another queue's. Returns null if this
     * queue may not start a flight.
     */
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

    /** Removes and returns up to {@code most} reads, for a flight that has stopped waiting for a connection. */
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

    /**
     * Whether to split the waiting reads into two flights. Callers that are answered together send their next reads
     * together, and with a single flight the server and the client would each idle while the other works.
     */
    @GuardedBy("this")
    private boolean isWorthHalving() {
        return flights.size() == 1
                && waiting.size() >= FEWEST_TO_HALVE
                && waiting.size() < MOST_IN_A_FLIGHT
                && sharing.source.pool().hasIdleConnections();
    }

    /** Stops counting the flight against this queue's limit, and starts the next flight if one is due. */
    void ended(SharedFlight flight) {
        SharedFlight next;
        synchronized (this) {
            flights.remove(flight);
            next = nextFlight();
        }
        launch(next);
    }

    /**
     * Checks for overdue flights and timed-out reads. One timer serves all the queue's flights, as a timer for each
     * would wake the timer's thread for every read.
     */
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
