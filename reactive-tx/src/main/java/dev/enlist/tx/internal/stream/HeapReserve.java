package dev.enlist.tx.internal.stream;

import java.lang.ref.SoftReference;
import org.jspecify.annotations.Nullable;

/**
 * Detects that a growing result has filled the heap, before any thread runs out of memory. The JVM frees softly
 * reachable objects before it throws {@link OutOfMemoryError}. So the loss of a small, softly held reserve is the
 * warning, and the freed memory lets the other threads go on.
 */
public final class HeapReserve {

    /** The rows kept before the reserve is watched. So few cannot fill a heap, unless one is too large to allocate. */
    private static final int FEW_ROWS = 32;

    private static final long HEAP = Runtime.getRuntime().maxMemory();
    private static final int BYTES = (int) Math.max(2 << 20, Math.min(32 << 20, HEAP / 256));

    private static volatile SoftReference<byte @Nullable []> shared = new SoftReference<>(null);

    private @Nullable SoftReference<byte @Nullable []> watched;
    private int rows;

    /** Called before each row is kept. */
    public void check() {
        if (watched == null) {
            watched = ++rows > FEW_ROWS ? reserve() : null;
        } else if (watched.get() == null) {
            // The collector also frees a reserve that has long been unused, so check that the heap really is nearly
            // full.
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
