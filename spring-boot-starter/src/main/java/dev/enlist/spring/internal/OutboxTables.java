package dev.enlist.spring.internal;

import dev.enlist.outbox.Once;
import dev.enlist.outbox.Outbox;
import java.time.Duration;
import java.util.IdentityHashMap;
import java.util.Map;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.springframework.context.SmartLifecycle;
import reactor.core.Disposable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.Logger;
import reactor.util.Loggers;

/** Creates the tables of each {@link Outbox} and {@link Once} bean at start, and keeps trying if that fails. */
public final class OutboxTables implements SmartLifecycle {

    static final Logger LOG = Loggers.getLogger("dev.enlist.outbox");

    private static final Duration FIRST_PAUSE = Duration.ofSeconds(1);
    private static final Duration LONGEST_PAUSE = Duration.ofSeconds(30);

    private final IdentityHashMap<Object, TableCreation> byBean = new IdentityHashMap<>();
    private volatile @Nullable Disposable retries;

    public OutboxTables(Map<String, Outbox> outboxes, Map<String, Once> onces, boolean wanted) {
        outboxes.forEach((name, it) -> byBean.put(it, creation("Outbox", name, wanted, it::initialize)));
        onces.forEach((name, it) -> byBean.put(it, creation("Once", name, wanted, it::initialize)));
    }

    private static TableCreation creation(String type, String name, boolean wanted, Supplier<Mono<Void>> initialize) {
        return new TableCreation(
                LOG, "The " + type + " bean \"" + name + "\"", "enlist.outbox.create-tables", wanted, initialize);
    }

    /** Completes once that bean's tables exist, or at once if creating them is someone else's job. */
    Mono<Void> whenReady(Outbox outbox) {
        TableCreation tables = byBean.get(outbox);
        return tables == null ? Mono.empty() : tables.whenDone();
    }

    @Override
    public int getPhase() {
        return TableCreation.PHASE;
    }

    @Override
    public void start() {
        Flux<TableCreation> all = Flux.fromIterable(byBean.values());
        all.flatMap(TableCreation::attempt).blockLast();
        retries = all.flatMap(OutboxTables::keepTrying).subscribe();
    }

    private static Flux<Void> keepTrying(TableCreation tables) {
        return Flux.<Duration, Duration>generate(() -> FIRST_PAUSE, (pause, sink) -> {
                    sink.next(pause);
                    Duration twice = pause.multipliedBy(2);
                    return twice.compareTo(LONGEST_PAUSE) < 0 ? twice : LONGEST_PAUSE;
                })
                .takeWhile(pause -> !tables.isDone())
                .concatMap(pause -> Mono.delay(pause).then(tables.attempt()));
    }

    @Override
    public void stop() {
        Disposable running = retries;
        retries = null;
        if (running != null) {
            running.dispose();
        }
    }

    @Override
    public boolean isRunning() {
        return retries != null;
    }
}
