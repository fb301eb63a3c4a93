package dev.enlist.tx.internal.connection;

import dev.enlist.tx.internal.connection.AbandonedStatements.Running;
import dev.enlist.tx.internal.failure.FailureNote;
import dev.enlist.tx.internal.failure.Notes;
import dev.enlist.tx.internal.source.PoolQueue;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** The leases that hold a connection now. Those that wait are not here, so the set is no larger than the pools. */
public final class Holders {

    private static final int MOST_LINES = 8;

    private static final Set<Usage> ALL = ConcurrentHashMap.newKeySet();

    private record Group(String label, @Nullable String statement) {}

    /** A holder, with its age read once, so that sorting sees steady values. */
    private record Aged(Usage usage, long nanos) {}

    private Holders() {}

    static void add(Usage usage) {
        ALL.add(usage);
    }

    static void remove(Usage usage) {
        ALL.remove(usage);
    }

    /** The holders that pass the test. A session's connection has two: the session, and the work that it lends to. */
    public static List<Usage> those(Predicate<Usage> test) {
        return ALL.stream().filter(test).toList();
    }

    /** The holders of the pool's connections. */
    public static List<Usage> of(PoolQueue pool) {
        return those(usage -> usage.lease.pool() == pool);
    }

    /** Adds the pool's holders to the error of a wait for that pool, and returns the error. */
    public static Throwable noteOn(Throwable failure, PoolQueue pool) {
        failure.addSuppressed(new FailureNote(describe(pool)));
        return failure;
    }

    /** Says who holds the pool's connections, in a sentence and then a line for each kind of holder. */
    public static String describe(PoolQueue pool) {
        List<Usage> holders = of(pool);
        List<String> lines = lines(holders);
        if (!pool.knowsSize()) {
            return lines.isEmpty()
                    ? "Enlist holds no connection of this factory, and cannot see who else does."
                    : "Enlist holds " + Notes.count(holders.size(), "connection") + " of this factory:" + list(lines);
        }
        List<Running> abandoned = AbandonedStatements.of(pool).running(holders);
        abandoned.stream()
                .collect(Collectors.groupingBy(Running::line, TreeMap::new, Collectors.counting()))
                .forEach((line, count) -> lines.add(count == 1 ? line : line + ", on " + count + " connections"));
        int outside = pool.lent() - holders.size() - abandoned.size();
        int opening = pool.opening();
        if (outside > 0) {
            lines.add(outside + " outside Enlist");
        }
        if (opening > 0) {
            lines.add(Notes.count(opening, "login") + " that the server has not answered yet");
        }
        return lines.isEmpty()
                ? "None of the pool's connections is in use now."
                : "The pool has room for " + Notes.count(pool.capacity(), "connection") + ", held by:" + list(lines);
    }

    /** The lines, indented beneath a sentence. */
    public static String list(Iterable<String> lines) {
        return "\n  " + String.join("\n  ", lines);
    }

    /** A line for each kind of holder, oldest first. Holders with the same name and statement share a line. */
    public static List<String> lines(List<Usage> holders) {
        long now = System.nanoTime();
        Map<Group, List<Aged>> groups = new LinkedHashMap<>();
        holders.stream()
                .map(usage -> new Aged(usage, now - usage.heldSince()))
                .sorted(Comparator.comparingLong(Aged::nanos).reversed())
                .forEach(aged -> groups.computeIfAbsent(
                                new Group(aged.usage.borrower().label(), aged.usage.statement()),
                                group -> new ArrayList<>())
                        .add(aged));
        List<String> lines = new ArrayList<>();
        int left = holders.size();
        for (Map.Entry<Group, List<Aged>> group : groups.entrySet()) {
            if (lines.size() == MOST_LINES) {
                lines.add(left + " more, all younger");
                break;
            }
            int size = group.getValue().size();
            Aged oldest = group.getValue().get(0);
            lines.add(group.getKey().label + (size == 1 ? ", for " : " (" + size + " connections), the oldest for ")
                    + Notes.time(oldest.nanos) + ", " + oldest.usage.doing(now));
            left -= size;
        }
        return lines;
    }
}
