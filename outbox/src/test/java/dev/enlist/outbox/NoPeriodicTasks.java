package dev.enlist.outbox;

import java.util.concurrent.ThreadFactory;
import java.util.concurrent.TimeUnit;
import reactor.core.Disposable;
import reactor.core.Disposables;
import reactor.core.scheduler.Scheduler;
import reactor.core.scheduler.Schedulers;

/** Makes parallel schedulers that drop periodic tasks, so that a worker never polls. */
final class NoPeriodicTasks implements Schedulers.Factory {

    @Override
    public Scheduler newParallel(int parallelism, ThreadFactory threads) {
        Scheduler real = Schedulers.Factory.super.newParallel(parallelism, threads);
        return new Scheduler() {
            @Override
            public void init() {
                real.init();
            }

            @Override
            public Disposable schedule(Runnable task) {
                return real.schedule(task);
            }

            @Override
            public Disposable schedule(Runnable task, long delay, TimeUnit unit) {
                return real.schedule(task, delay, unit);
            }

            @Override
            public Disposable schedulePeriodically(Runnable task, long delay, long period, TimeUnit unit) {
                return Disposables.single();
            }

            @Override
            public Worker createWorker() {
                return real.createWorker();
            }

            @Override
            public void dispose() {
                real.dispose();
            }
        };
    }
}
