package dev.enlist.outbox.internal;

import dev.enlist.outbox.Delivery;
import dev.enlist.outbox.spi.Tracing;
import dev.enlist.tx.TransactionScope;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.Consumer;
import org.reactivestreams.Publisher;

/** A worker's handlers and options, and the times that follow from them. */
public record WorkerOptions(
        Table table,
        Tracing tracing,
        Map<String, Handler> handlers,
        int concurrency,
        Duration lease,
        int maxAttempts,
        Duration firstBackoff,
        Duration longestBackoff,
        TransactionScope scope) {

    private static final Duration LONGEST_TICK = Duration.ofMillis(500);

    /** Keeps a short lease from failing the worker's own statements on a busy machine. */
    private static final Duration LEAST_PATIENCE = Duration.ofSeconds(2);

    /** A user's handler, which takes the payload as it is stored. */
    public interface Handler {
        Publisher<?> handle(String payload, Delivery delivery);
    }

    /** A mutable copy of the options. */
    public final class Draft {
        public final Map<String, Handler> handlers = new HashMap<>(handlers());
        public int concurrency = concurrency();
        public Duration lease = lease();
        public int maxAttempts = maxAttempts();
        public Duration firstBackoff = firstBackoff();
        public Duration longestBackoff = longestBackoff();
        public TransactionScope scope = scope();
    }

    public static WorkerOptions of(Table table, Tracing tracing) {
        return new WorkerOptions(
                table,
                tracing,
                Map.of(),
                8,
                Duration.ofSeconds(30),
                20,
                Duration.ofSeconds(1),
                Duration.ofMinutes(10),
                TransactionScope.required());
    }

    public WorkerOptions with(Consumer<Draft> change) {
        Draft it = new Draft();
        change.accept(it);
        return new WorkerOptions(
                table,
                tracing,
                Map.copyOf(it.handlers),
                it.concurrency,
                it.lease,
                it.maxAttempts,
                it.firstBackoff,
                it.longestBackoff,
                it.scope);
    }

    /** How often the worker polls, and looks for leases to renew. */
    Duration tick() {
        Duration sixth = lease.dividedBy(6);
        return sixth.compareTo(LONGEST_TICK) < 0 ? sixth : LONGEST_TICK;
    }

    /** The age at which a lease is renewed. That leaves time for a second try if the first one hangs. */
    Duration renewalAge() {
        return lease.dividedBy(3);
    }

    /**
     * How long one of the worker's own transactions may take, and how long the server lets a silent worker keep a message's
     * row locked.
     */
    Duration patience() {
        return renewalAge().compareTo(LEAST_PATIENCE) > 0 ? renewalAge() : LEAST_PATIENCE;
    }

    Duration backoffAfter(int attempt) {
        double nanos = firstBackoff.toNanos()
                * Math.pow(2, Math.min(attempt - 1, 64))
                * ThreadLocalRandom.current().nextDouble(1, 1.25);
        return Duration.ofNanos((long) Math.min(nanos, (double) longestBackoff.toNanos()));
    }
}
