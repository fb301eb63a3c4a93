package dev.enlist.test;

import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.UnpooledByteBufAllocator;
import io.netty.util.ResourceLeakDetector;
import java.lang.ref.PhantomReference;
import java.lang.ref.Reference;
import java.lang.ref.ReferenceQueue;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;

/**
 * Tracks every Netty buffer from {@link #start()} until {@link #close()}, which fails if one was dropped without being
 * released. It is slow and watches the whole JVM, so use one at a time. Netty reports each leaking stack only once.
 */
public final class NettyLeakCheck implements AutoCloseable {

    private final ResourceLeakDetector.Level previous = ResourceLeakDetector.getLevel();
    private final Queue<String> leaks = new ConcurrentLinkedQueue<>();

    private NettyLeakCheck() {}

    /** Turns on Netty's paranoid leak detector. */
    public static NettyLeakCheck start() {
        NettyLeakCheck check = new NettyLeakCheck();
        ResourceLeakDetector.setLevel(ResourceLeakDetector.Level.PARANOID);
        // Earlier leaks are not this check's.
        collect();
        ByteBufUtil.setLeakListener((type, records) -> check.leaks.add(type + records));
        return check;
    }

    /**
     * Collects garbage and puts the detector back as it was.
     *
     * @throws AssertionError that shows where a leaked buffer was made and last used
     */
    @Override
    public void close() {
        try {
            collect();
        } finally {
            ByteBufUtil.setLeakListener(null);
            ResourceLeakDetector.setLevel(previous);
        }
        if (!leaks.isEmpty()) {
            throw new AssertionError(leaks.size() + " Netty buffer leak(s). The first: " + leaks.peek());
        }
    }

    private static void collect() {
        // Once the second collection has queued our reference, all those of the first have been queued.
        for (int round = 0; round < 2; round++) {
            ReferenceQueue<Object> queue = new ReferenceQueue<>();
            Reference<Object> marker = new PhantomReference<>(new Object(), queue);
            try {
                Await.until("a garbage collection", () -> {
                    System.gc();
                    Await.pause();
                    return queue.poll() != null;
                });
            } finally {
                Reference.reachabilityFence(marker);
            }
        }
        // Netty reports what was collected when it next tracks a buffer.
        UnpooledByteBufAllocator.DEFAULT.directBuffer(1).release();
    }
}
