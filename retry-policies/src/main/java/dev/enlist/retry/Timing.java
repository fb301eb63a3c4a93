package dev.enlist.retry;

import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import reactor.core.publisher.Mono;
import reactor.core.scheduler.Scheduler;
import reactor.util.Logger;
import reactor.util.Loggers;

/** A policy's clock and timers. The scheduler is looked up at each use, since a test can replace Reactor's. */
record Timing(Supplier<Scheduler> scheduler) {

    private static final Logger LOG = Loggers.getLogger(RetryPolicy.class);

    long now() {
        return scheduler.get().now(TimeUnit.NANOSECONDS);
    }

    /** Emits on the scheduler even after no delay, so that attempts never pile up on one stack. */
    Mono<Long> delay(Duration delay) {
        return Mono.delay(delay, scheduler.get());
    }

    /** Runs the task even if the scheduler has been disposed, because transactions are waiting for it. */
    void after(long nanos, Runnable task) {
        try {
            scheduler.get().schedule(task, nanos, TimeUnit.NANOSECONDS);
        } catch (RejectedExecutionException disposed) {
            CompletableFuture.delayedExecutor(nanos, TimeUnit.NANOSECONDS, Runnable::run)
                    .execute(task);
        }
    }

    /** Starts another subscriber's attempt, whose failure must not fall on the caller or on those still waiting. */
    static void guard(Runnable attempt) {
        try {
            attempt.run();
        } catch (Throwable failure) {
            LOG.error("An attempt threw while it was being started", failure);
        }
    }
}
