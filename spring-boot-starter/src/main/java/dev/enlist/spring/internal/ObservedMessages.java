package dev.enlist.spring.internal;

import dev.enlist.outbox.Delivery;
import dev.enlist.outbox.spi.Tracing;
import io.micrometer.observation.Observation;
import java.util.concurrent.CancellationException;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.springframework.util.ClassUtils;
import reactor.core.publisher.Mono;
import reactor.util.context.ContextView;

/** Stores the sender's span with each message, and makes an observation of each attempt at one. */
record ObservedMessages(Observer observer) implements Tracing {

    private static final boolean HAS_TRACING =
            ClassUtils.isPresent("io.micrometer.tracing.Tracer", ObservedMessages.class.getClassLoader());

    @Override
    public @Nullable String capture(ContextView sender) {
        return HAS_TRACING ? SpanLinks.traceparentOf(observer.current(sender)) : null;
    }

    @Override
    public Mono<Void> around(String topic, Delivery delivery, @Nullable String captured, Mono<Void> attempt) {
        return Mono.usingWhen(
                harmless(() -> start(topic, delivery, captured)).defaultIfEmpty(Observation.NOOP),
                it -> it.isNoop() ? attempt : attempt.contextWrite(context -> context.put(Observer.CURRENT, it)),
                it -> stop(it, null),
                ObservedMessages::stop,
                it -> stop(it, new CancellationException()));
    }

    private Observation start(String topic, Delivery delivery, @Nullable String captured) {
        return Observation.createNotStarted(
                        "enlist.outbox.attempt", () -> new AttemptContext(captured), observer.registry())
                .parentObservation(null)
                .contextualName("process " + topic)
                .lowCardinalityKeyValue("topic", topic)
                .highCardinalityKeyValue("messaging.message.id", Long.toString(delivery.id()))
                .highCardinalityKeyValue("attempt", Integer.toString(delivery.attempt()))
                .start();
    }

    private static Mono<?> stop(Observation observation, @Nullable Throwable failure) {
        return harmless(() -> {
            Observer.stop(observation, failure);
            return observation;
        });
    }

    /** An application's observation handler must not decide what becomes of a message. */
    private static Mono<Observation> harmless(Supplier<Observation> step) {
        return Mono.fromSupplier(step)
                .doOnError(failure ->
                        OutboxTables.LOG.warn("An observation handler failed; the message is not affected", failure))
                .onErrorComplete();
    }
}
