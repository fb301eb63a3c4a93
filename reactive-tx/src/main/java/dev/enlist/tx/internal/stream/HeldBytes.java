package dev.enlist.tx.internal.stream;

import java.util.ArrayDeque;
import java.util.Queue;

/** The bytes of a spool's items. It has one entry for a run of items, so a narrow one costs no allocation. */
final class HeldBytes {

    /** Bytes that are held until so many items have been taken. */
    private record Run(long end, long bytes) {}

    private final Queue<Run> runs = new ArrayDeque<>(2);

    // Read without the monitor, which is so taken for a run and not for each item.
    private volatile long total;
    private volatile long firstEnd = Long.MAX_VALUE;

    synchronized void add(long end, long bytes) {
        runs.add(new Run(end, bytes));
        settle(total + bytes);
    }

    /** What is left once so many items have been taken. */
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
