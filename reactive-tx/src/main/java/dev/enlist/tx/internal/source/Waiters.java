package dev.enlist.tx.internal.source;

import java.util.Comparator;
import java.util.List;
import java.util.TreeSet;
import java.util.function.IntPredicate;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The tickets that wait for one pool, and who is next. Guarded by its queue's lock.
 *
 * <p>Deeper tickets go first, as the work that waits for them holds other connections. Within a depth the oldest goes
 * first, unless waiters are giving up: then the newest does, as it has the time left to finish.
 */
final class Waiters {

    /**
     * Once in this many calls, the shallowest waiter goes first. Otherwise work that holds another pool's connections
     * could fill this pool for ever.
     */
    private static final int YIELD_EVERY = 8;

    /** One queue for each depth, in the order of arrival. */
    private final List<TreeSet<Ticket>> lines = Stream.generate(
                    () -> new TreeSet<Ticket>(Comparator.comparingLong(ticket -> ticket.number)))
            .limit(Ticket.DEPTHS)
            .toList();

    private int size;
    private long arrivals;
    private long calls;

    int size() {
        return size;
    }

    void add(Ticket ticket) {
        ticket.number = ++arrivals;
        lines.get(ticket.depth).add(ticket);
        size++;
    }

    void remove(Ticket ticket) {
        lines.get(ticket.depth).remove(ticket);
        size--;
    }

    /**
     * Removes and returns the next ticket whose depth has room, or null. {@code prefersNewest} is given the oldest
     * ticket of that depth.
     */
    @Nullable
    Ticket takeNext(IntPredicate hasRoom, Predicate<Ticket> prefersNewest) {
        for (int i = 0; i < Ticket.DEPTHS; i++) {
            int depth = calls % YIELD_EVERY == YIELD_EVERY - 1 ? i : Ticket.DEPTHS - 1 - i;
            TreeSet<Ticket> line = lines.get(depth);
            if (!line.isEmpty() && hasRoom.test(depth)) {
                Ticket next = prefersNewest.test(line.first()) ? line.last() : line.first();
                remove(next);
                calls++;
                return next;
            }
        }
        return null;
    }
}
