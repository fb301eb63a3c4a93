package dev.enlist.tx.internal.source;

import java.util.Comparator;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.IntPredicate;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The tickets that wait for one pool, and who is next. Guarded by its queue's lock.
 *
 * <p>Deeper tickets go first, as the work that waits for them holds other connections. Within a depth the oldest goes
 * first, unless waiters are giving up: then the newest does, as it has the time left to finish. Background tickets
 * have a line of their own, whose oldest goes when no other ticket of depth 0 is older.
 */
final class Waiters {

    /**
     * Once in this many calls, the shallowest waiter goes first. Otherwise work that holds another pool's connections
     * could fill this pool for ever.
     */
    private static final int YIELD_EVERY = 8;

    private static final Comparator<Ticket> BY_ARRIVAL = Comparator.comparingLong(ticket -> ticket.number);

    /** One queue for each depth, in the order of arrival. */
    private final List<TreeSet<Ticket>> lines = Stream.generate(() -> new TreeSet<Ticket>(BY_ARRIVAL))
            .limit(Ticket.DEPTHS)
            .toList();

    private final TreeSet<Ticket> background = new TreeSet<>(BY_ARRIVAL);

    private int size;
    private long arrivals;
    private long calls;

    int size() {
        return size;
    }

    void add(Ticket ticket) {
        ticket.number = ++arrivals;
        lineOf(ticket).add(ticket);
        size++;
    }

    void remove(Ticket ticket) {
        lineOf(ticket).remove(ticket);
        size--;
    }

    private Set<Ticket> lineOf(Ticket ticket) {
        return ticket.background ? background : lines.get(ticket.depth);
    }

    /** How many tickets wait that are not background work. */
    int inForeground() {
        return size - background.size();
    }

    /**
     * Removes and returns the next ticket whose depth has room, or null. {@code prefersNewest} is given the oldest
     * ticket of that depth.
     */
    @Nullable
    Ticket takeNext(IntPredicate hasRoom, boolean backgroundMayGo, Predicate<Ticket> prefersNewest) {
        for (int i = 0; i < Ticket.DEPTHS; i++) {
            int depth = calls % YIELD_EVERY == YIELD_EVERY - 1 ? i : Ticket.DEPTHS - 1 - i;
            TreeSet<Ticket> line = lines.get(depth);
            boolean backgroundIsNext = depth == 0
                    && backgroundMayGo
                    && !background.isEmpty()
                    && (line.isEmpty() || background.first().number < line.first().number);
            if ((backgroundIsNext || !line.isEmpty()) && hasRoom.test(depth)) {
                Ticket next = backgroundIsNext
                        ? background.first()
                        : prefersNewest.test(line.first()) ? line.last() : line.first();
                remove(next);
                calls++;
                return next;
            }
        }
        return null;
    }
}
