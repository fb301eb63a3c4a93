package dev.enlist.spring.internal;

import dev.enlist.outbox.Backlog;
import dev.enlist.outbox.Outbox;
import dev.enlist.tx.TransactionScope;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.TimeGauge;
import io.micrometer.core.instrument.binder.MeterBinder;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import java.util.function.ToDoubleFunction;
import org.jspecify.annotations.Nullable;
import org.springframework.context.SmartLifecycle;
import org.springframework.util.function.SingletonSupplier;
import reactor.core.Disposable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/**
 * Publishes the backlog of each {@link Outbox} bean. Counting reads the whole table, so a timer does that and a scrape
 * gets the last result. A gauge is NaN unless the last count succeeded.
 */
public final class BacklogGauges implements MeterBinder, SmartLifecycle {

    /** Not background work, or busy handlers would keep it waiting just when the backlog matters. */
    private static final TransactionScope SCOPE =
            TransactionScope.requiresNew().named(Observer.OUTBOX_COUNT).timeout(Duration.ofSeconds(10));

    private final SingletonSupplier<List<Sample>> samples;
    private final Duration pause;
    private volatile @Nullable Disposable timer;

    /** @param outboxes asked late, as an outbox may depend on the meter registry */
    public BacklogGauges(Supplier<Map<String, Outbox>> outboxes, Duration pause) {
        this.samples = SingletonSupplier.of(() -> outboxes.get().entrySet().stream()
                .map(bean -> new Sample(bean.getKey(), bean.getValue()))
                .toList());
        this.pause = pause;
    }

    @Override
    public void bindTo(MeterRegistry registry) {
        samples.obtain().forEach(sample -> sample.bindTo(registry));
    }

    @Override
    public int getPhase() {
        return TableCreation.PHASE + 1;
    }

    @Override
    public void start() {
        samples.obtain().forEach(Sample::forget);
        timer = Flux.fromIterable(samples.obtain())
                .flatMap(sample -> sample.take().then(Mono.delay(pause)).repeat())
                .subscribe();
    }

    @Override
    public void stop() {
        Disposable running = timer;
        timer = null;
        if (running != null) {
            running.dispose();
        }
    }

    @Override
    public boolean isRunning() {
        return timer != null;
    }

    /** The last count of one outbox. */
    private final class Sample {

        private final String name;
        private final Outbox outbox;
        private volatile boolean bound;
        private volatile boolean failing;
        private volatile @Nullable Backlog last;

        Sample(String name, Outbox outbox) {
            this.name = name;
            this.outbox = outbox;
        }

        void bindTo(MeterRegistry registry) {
            Gauge.builder("enlist.outbox.backlog", this, it -> it.read(Backlog::size))
                    .description("Messages that have yet to be handled")
                    .tag("name", name)
                    .register(registry);
            TimeGauge.builder(
                            "enlist.outbox.oldest.age",
                            this,
                            TimeUnit.MILLISECONDS,
                            it -> it.read(
                                    backlog -> (double) backlog.oldestAge().toMillis()))
                    .description("How long the oldest of the messages that have yet to be handled has waited")
                    .tag("name", name)
                    .register(registry);
            Gauge.builder("enlist.outbox.dead", this, it -> it.read(Backlog::dead))
                    .description("Messages that have used up their attempts")
                    .tag("name", name)
                    .register(registry);
            bound = true;
        }

        private double read(ToDoubleFunction<Backlog> figure) {
            Backlog known = last;
            return known == null || !isRunning() ? Double.NaN : figure.applyAsDouble(known);
        }

        Mono<Backlog> take() {
            return Mono.defer(() -> bound ? SCOPE.run(outbox.backlog()) : Mono.<Backlog>empty())
                    .doOnNext(backlog -> {
                        last = backlog;
                        failing = false;
                    })
                    .doOnError(this::failed)
                    .onErrorComplete();
        }

        private void failed(Throwable failure) {
            forget();
            if (!failing) {
                failing = true;
                OutboxTables.LOG.warn(
                        "The messages of the Outbox bean \"" + name + "\" cannot be counted, so its gauges are NaN"
                                + " until they can.",
                        failure);
            }
        }

        void forget() {
            last = null;
        }
    }
}
