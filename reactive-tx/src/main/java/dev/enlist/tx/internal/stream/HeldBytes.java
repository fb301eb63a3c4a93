package dev.enlist.tx.internal.stream;

import java.util.ArrayDeque;
import java.util.Queue;

/** Counts the bytes of the items in a spool. One entry covers a run of items, so a small item costs no allocation. */
final class HeldBytes {

    /** Bytes that are held until the subscriber has taken {@code end} items in all. */
    private record Run(long end, long bytes) {}

    private final Queue<Run> runs = new ArrayDeque<>(2);

    // Read without the monitor, so that the monitor is taken once for a run and not for each item.
    private volatile long total;
    private volatile long firstEnd = Long.MAX_VALUE;

    synchronized void add(long end, long bytes) {
        runs.add(new Run(end, bytes));
        settle(total + bytes);
    }

    /** The bytes still held once the subscriber has taken the given number of items in all. */
    long after(long taken) {
        if (taken >= firstEnd) {
            release(taken);
        }
        return total;
    }

    private synchronized void release(long taken) {
        long left = total;
        while (!runs.isEmpty() && runs.element().end() <= taken) {
            left -= runs.remove().bytes();
        }
        settle(left);
    }

    private void settle(long bytes) {
        total = bytes;
        firstEnd = runs.isEmpty() ? Long.MAX_VALUE : runs.element().end();
    }
}
