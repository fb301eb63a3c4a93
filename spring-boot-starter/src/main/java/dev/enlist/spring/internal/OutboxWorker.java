package dev.enlist.spring.internal;

import dev.enlist.outbox.Outbox;
import dev.enlist.outbox.RunningWorker;
import dev.enlist.outbox.Worker;
import dev.enlist.tx.TransactionScope;
import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.factory.SmartInitializingSingleton;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.boot.autoconfigure.context.LifecycleProperties;
import org.springframework.boot.context.properties.bind.Binder;
import org.springframework.context.SmartLifecycle;
import org.springframework.core.env.Environment;
import reactor.core.Disposable;
import reactor.core.publisher.Mono;

/** Runs the application's handler methods in a worker, while the application runs. */
public final class OutboxWorker implements SmartInitializingSingleton, SmartLifecycle {

    /**
     * The phase of the web server's graceful shutdown, so that the two grace periods overlap. What handlers use, such as a
     * WebClient's resources, starts in an earlier phase and so stops later.
     */
    private static final int PHASE = SmartLifecycle.DEFAULT_PHASE - 1024;

    private record Plan(Worker worker, Mono<Void> tables, Duration grace) {}

    private final ConfigurableListableBeanFactory beans;
    private final OutboxProperties properties;
    private final OutboxTables tables;
    private final Environment environment;

    // All guarded by this object's lock, as the tables may appear on an event loop while the application stops.
    private @Nullable Plan plan;
    private @Nullable Disposable waitForTables;
    private @Nullable RunningWorker running;
    private boolean started;

    public OutboxWorker(
            ConfigurableListableBeanFactory beans,
            OutboxProperties properties,
            OutboxTables tables,
            Environment environment) {
        this.beans = beans;
        this.properties = properties;
        this.tables = tables;
        this.environment = environment;
    }

    @Override
    public void afterSingletonsInstantiated() {
        List<HandlerMethod> handlers = HandlerMethod.allOf(AnnotatedHandler.findIn(beans));
        if (handlers.isEmpty() || !properties.worker().enabled()) {
            return;
        }
        Outbox outbox = theOnly(Outbox.class, handlers.get(0));
        Worker worker = properties.toWorker(outbox).scope(theOnly(TransactionScope.class, handlers.get(0)));
        for (HandlerMethod handler : handlers) {
            worker = handler.addTo(worker, beans);
        }
        Duration phaseTimeout = Binder.get(environment)
                .bindOrCreate("spring.lifecycle", LifecycleProperties.class)
                .getTimeoutPerShutdownPhase();
        Plan made = new Plan(worker, tables.whenReady(outbox), properties.graceWithin(phaseTimeout));
        synchronized (this) {
            plan = made;
        }
    }

    private <T> T theOnly(Class<T> type, HandlerMethod handler) {
        T bean = beans.getBeanProvider(type).getIfUnique();
        if (bean == null) {
            throw handler.source()
                    .refusal("the application has no " + type.getSimpleName() + " bean, or several. Declare one, or"
                            + " mark one as @Primary.");
        }
        return bean;
    }

    @Override
    public int getPhase() {
        return PHASE;
    }

    @Override
    public synchronized void start() {
        Plan known = plan;
        if (known != null && !started) {
            started = true;
            waitForTables = known.tables().subscribe(null, null, () -> begin(known.worker()));
        }
    }

    private synchronized void begin(Worker worker) {
        if (started && running == null) {
            running = worker.start();
        }
    }

    @Override
    public void stop() {
        stopping().block();
    }

    @Override
    public void stop(Runnable callback) {
        var unused = stopping().doFinally(signal -> callback.run()).subscribe();
    }

    private synchronized Mono<Void> stopping() {
        RunningWorker worker = running;
        running = null;
        started = false;
        if (waitForTables != null) {
            waitForTables.dispose();
        }
        return worker == null || plan == null ? Mono.empty() : worker.stop(plan.grace());
    }

    @Override
    public synchronized boolean isRunning() {
        return started;
    }
}
