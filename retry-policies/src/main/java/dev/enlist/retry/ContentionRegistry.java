package dev.enlist.retry;

import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/**
 * The contention state that all users of one policy share. A kind of transaction gets a {@link ContentionQueue} only
 * after a transaction of that kind has lost.
 */
final class ContentionRegistry {

    /** The most queues. SQL with its values written in makes endless kinds; kinds beyond this limit just back off. */
    private static final int MAX_LINES = 1_024;

    /**
     * Which rows a transaction will touch is unknown, so transactions with the same scope name and first statement are
     * assumed to contend.
     */
    record Kind(String scope, String firstSql) {}

    final StarvationPause starvationPause;

    private final Timing timing;
    private final ConcurrentMap<Kind, ContentionQueue> lines = new ConcurrentHashMap<>();
    private final AtomicLong wins = new AtomicLong();

    ContentionRegistry(Timing timing) {
        this.timing = timing;
        this.starvationPause = new StarvationPause(timing);
    }

    /** The kind's queue, or null if there has been no contention lately. */
    @Nullable
    ContentionQueue lineOf(Kind kind) {
        ContentionQueue line = lines.isEmpty() ? null : lines.get(kind);
        if (line != null && line.isCalm(timing.now())) {
            lines.remove(kind, line);
            return null;
        }
        return line;
    }

    /** Returns or creates the queue for a kind that has just lost. Returns null if there are too many queues. */
    @Nullable
    ContentionQueue open(Kind kind) {
        if (lines.size() >= MAX_LINES) {
            long now = timing.now();
            lines.values().removeIf(line -> line.isCalm(now));
        }
        return lines.size() < MAX_LINES
                ? lines.computeIfAbsent(kind, key -> new ContentionQueue(timing))
                : lines.get(kind);
    }

    void won() {
        wins.incrementAndGet();
    }

    /** Changes whenever one of the policy's transactions succeeds. */
    long wins() {
        return wins.get();
    }
}
