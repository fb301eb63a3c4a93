package dev.enlist.tx.internal.support;

import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import reactor.core.Disposable;
import reactor.core.Disposables;
import reactor.core.scheduler.Schedulers;

/** Timers that guard connections. They keep real time even where a test has given Reactor a virtual clock. */
public final class Timers {

    private Timers() {}

    /** Runs the task on one of Reactor's parallel threads after the delay, unless disposed first. */
    public static Disposable after(long millis, Runnable task) {
        Disposable handle = Disposables.single();
        CompletableFuture.delayedExecutor(millis, TimeUnit.MILLISECONDS, Runnable::run)
                .execute(() -> {
                    if (!handle.isDisposed()) {
                        Schedulers.parallel().schedule(task);
                    }
                });
        return handle;
    }
}
