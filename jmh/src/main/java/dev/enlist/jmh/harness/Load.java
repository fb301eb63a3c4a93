package dev.enlist.jmh.harness;

import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Consumer;
import org.HdrHistogram.Histogram;
import org.HdrHistogram.Recorder;
import org.jspecify.annotations.Nullable;

/** A closed loop: so many callers, each starting its next operation when its last has ended. */
final class Load implements AutoCloseable {

    private static final long TIMEOUT_MINUTES = 5;

    private final Operation operation;
    private final int callers;
    private final boolean timed;
    private final Recorder latencies = new Recorder(TimeUnit.MINUTES.toNanos(TIMEOUT_MINUTES), 2);
    private final AtomicInteger next = new AtomicInteger();
    private final AtomicReference<@Nullable Throwable> failure = new AtomicReference<>();
    private final ExecutorService threads;

    Load(Operation operation, int callers) {
        this.operation = operation;
        this.callers = callers;
        this.timed = callers > 1;
        this.threads = Executors.newFixedThreadPool(callers);
    }

    /** Runs the operations numbered from {@code first} up to but not including {@code end}. */
    void run(int first, int end) throws InterruptedException {
        next.set(first);
        CountDownLatch idle = new CountDownLatch(callers);
        for (int i = 0; i < callers; i++) {
            if (operation instanceof Operation.Async async) {
                async.launch(new Caller(async, end, idle));
            } else if (operation instanceof Operation.Blocking blocking) {
                threads.execute(() -> loop(blocking, end, idle));
            }
        }
        if (!idle.await(TIMEOUT_MINUTES, TimeUnit.MINUTES) || failure.get() != null) {
            throw new IllegalStateException("An operation failed or hung", failure.get());
        }
    }

    /** In nanoseconds. Empty for a lone caller, whose latency is the inverse of its throughput. */
    Histogram latencies() {
        return latencies.getIntervalHistogram();
    }

    private void loop(Operation.Blocking blocking, int end, CountDownLatch idle) {
        try {
            for (int sequence = next.getAndIncrement(); sequence < end; sequence = next.getAndIncrement()) {
                long start = clock();
                blocking.run(sequence);
                recordSince(start);
            }
        } catch (Throwable failed) {
            failure.set(failed);
        }
        idle.countDown();
    }

    private long clock() {
        return timed ? System.nanoTime() : 0;
    }

    private void recordSince(long start) {
        if (timed) {
            latencies.recordValue(System.nanoTime() - start);
        }
    }

    @Override
    public void close() {
        threads.shutdown();
    }

    private final class Caller implements Runnable, Consumer<@Nullable Throwable> {

        private final Operation.Async async;
        private final int end;
        private final CountDownLatch idle;
        private final AtomicInteger due = new AtomicInteger();
        private long start;

        Caller(Operation.Async async, int end, CountDownLatch idle) {
            this.async = async;
            this.end = end;
            this.idle = idle;
        }

        /** Loops rather than recurses, as an operation may end on the stack that started it. */
        @Override
        public void run() {
            if (due.getAndIncrement() != 0) {
                return;
            }
            do {
                int sequence = next.getAndIncrement();
                if (sequence >= end || failure.get() != null) {
                    idle.countDown();
                    return;
                }
                start = clock();
                async.start(sequence, this);
            } while (due.decrementAndGet() != 0);
        }

        @Override
        public void accept(@Nullable Throwable failed) {
            if (failed != null) {
                failure.set(failed);
            }
            recordSince(start);
            run();
        }
    }
}
