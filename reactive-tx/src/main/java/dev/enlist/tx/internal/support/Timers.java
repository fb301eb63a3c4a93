package dev.enlist.tx.internal.support;

import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import reactor.core.Disposable;
import reactor.core.scheduler.Scheduler;
import reactor.core.scheduler.Schedulers;

/** Timers that guard connections. They keep real time even where a test has given Reactor a virtual clock. */
public final class Timers {

    private static final long IDLE_SECONDS = 10;

    /**
     * The timer thread, wrapped in a Reactor scheduler so that BlockHound allows the brief lock that scheduling and
     * cancelling take.
     */
    private static final Scheduler CLOCK = Schedulers.fromExecutorService(thread(), "enlist-timer");

    private Timers() {}

    /** Runs the task on one of Reactor's parallel threads after the delay. Disposing drops it at once. */
    public static Disposable after(long millis, Runnable task) {
        return CLOCK.schedule(() -> Schedulers.parallel().schedule(task), millis, TimeUnit.MILLISECONDS);
    }

    private static ScheduledThreadPoolExecutor thread() {
        ScheduledThreadPoolExecutor executor = new ScheduledThreadPoolExecutor(1, work -> {
            Thread thread = new Thread(work, "enlist-timer");
            thread.setDaemon(true);
            return thread;
        });
        executor.setRemoveOnCancelPolicy(true);
        executor.setKeepAliveTime(IDLE_SECONDS, TimeUnit.SECONDS);
        executor.allowCoreThreadTimeOut(true);
        return executor;
    }
}
