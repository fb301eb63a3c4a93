package dev.enlist.jmh.queues;

import dev.enlist.jmh.harness.Testbed;
import dev.enlist.jmh.harness.Workload;
import java.lang.management.ManagementFactory;
import java.lang.management.MemoryPoolMXBean;
import java.lang.management.MemoryType;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import org.HdrHistogram.Histogram;

/** Times a worker, and checks that each job had its effect once. */
final class Drain {

    private static final long PAUSE_NANOS = Duration.ofMillis(5).toNanos();

    private Drain() {}

    /** Jobs a second, from the first handler's start to the last one's write. The queue must hold that many. */
    static double rate(Testbed bed, JobQueue queue, int jobs) {
        return rate(bed, queue, jobs, () -> {});
    }

    /** @param halfway runs on the caller's thread once half of the jobs are done */
    static double rate(Testbed bed, JobQueue queue, int jobs, Runnable halfway) {
        bed.execute("truncate effect", "checkpoint");
        AtomicLong began = new AtomicLong();
        AtomicInteger written = new AtomicInteger();
        CompletableFuture<Void> half = new CompletableFuture<>();
        CompletableFuture<Long> ended = new CompletableFuture<>();
        Runnable stop = queue.start(() -> began.compareAndSet(0, System.nanoTime()), () -> {
            int count = written.incrementAndGet();
            if (count == jobs / 2) {
                half.complete(null);
            } else if (count == jobs) {
                ended.complete(System.nanoTime());
            }
        });
        half.orTimeout(1, TimeUnit.HOURS).join();
        halfway.run();
        long nanos = ended.orTimeout(1, TimeUnit.HOURS).join() - began.get();
        stop.run();
        check(bed, queue, jobs);
        return jobs * 1e9 / nanos;
    }

    /** Nanoseconds from asking for a job's commit to the start of its handler, with one job at a time. */
    static Histogram latencies(Testbed bed, JobQueue.Stored queue, int jobs) {
        queue.fill(0);
        bed.execute("truncate effect");
        AtomicLong began = new AtomicLong();
        Histogram latencies = new Histogram(3);
        Runnable stop = queue.start(() -> began.set(System.nanoTime()), () -> {});
        for (int number = 1; number <= jobs; number++) {
            began.set(0);
            long committing = queue.send(number);
            do {
                LockSupport.parkNanos(PAUSE_NANOS);
            } while (began.get() == 0);
            // The first third warms up.
            if (number > jobs / 3) {
                latencies.recordValue(began.get() - committing);
            }
        }
        stop.run();
        check(bed, queue, jobs);
        return latencies;
    }

    /** The megabytes of heap that a full collection leaves. */
    static double liveHeap() {
        System.gc();
        return ManagementFactory.getMemoryPoolMXBeans().stream()
                        .filter(pool -> pool.getType() == MemoryType.HEAP)
                        .map(MemoryPoolMXBean::getCollectionUsage)
                        .mapToLong(usage -> usage == null ? 0 : usage.getUsed())
                        .sum()
                / 1e6;
    }

    private static void check(Testbed bed, JobQueue queue, int jobs) {
        Workload.expect("the number of effects", jobs, bed.queryLong("select count(*) from effect"));
        Workload.expect("the number of jobs done", jobs, bed.queryLong("select count(distinct number) from effect"));
        Workload.expect("the number of jobs left", 0, queue.left());
    }
}
