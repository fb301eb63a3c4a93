package dev.enlist.sql.internal.exec;

import java.lang.ref.SoftReference;
import org.jspecify.annotations.Nullable;

/**
 * Tells a growing result that the heap is full before any thread runs out of it. The JVM frees what is only softly
 * reachable before it gives up, so the loss of a small reserve is the warning, and its room lets the other threads go on.
 */
final class HeapReserve {

    /** A few rows are not what fills a heap, unless each is so large that making it fails. */
    private static final int FEW_ROWS = 32;

    private static final long HEAP = Runtime.getRuntime().maxMemory();
    private static final int BYTES = (int) Math.max(2 << 20, Math.min(32 << 20, HEAP / 256));

    private static volatile SoftReference<byte @Nullable []> shared = new SoftReference<>(null);

    private @Nullable SoftReference<byte @Nullable []> watched;
    private int rows;

    /** Called before each row is kept. */
    void check() {
        if (watched == null) {
            watched = ++rows > FEW_ROWS ? reserve() : null;
        } else if (watched.get() == null) {
            // A collector also frees it when it has lain unused for long.
            Runtime runtime = Runtime.getRuntime();
            if (runtime.totalMemory() - runtime.freeMemory() > HEAP - HEAP / 8) {
                throw new OutOfMemoryError("The heap's reserve is used up");
            }
            watched = reserve();
        }
    }

    private static SoftReference<byte @Nullable []> reserve() {
        SoftReference<byte @Nullable []> present = shared;
        if (present.get() == null) {
            present = new SoftReference<>(new byte[BYTES]);
            shared = present;
        }
        return present;
    }
}
