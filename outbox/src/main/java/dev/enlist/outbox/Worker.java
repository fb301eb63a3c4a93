package dev.enlist.outbox;

import dev.enlist.outbox.internal.Dispatcher;
import dev.enlist.outbox.internal.Limits;
import dev.enlist.outbox.internal.Values;
import dev.enlist.outbox.internal.WorkerOptions;
import dev.enlist.sql.Database;
import dev.enlist.tx.TransactionScope;
import java.time.Duration;
import java.util.Objects;
import java.util.function.BiFunction;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Mono;

/**
 * Handlers for an outbox's messages, and how to run them. It is immutable and thread-safe; each option returns a copy,
 * and throws {@link IllegalArgumentException} for a value that is out of range.
 *
 * <p>A handler runs in a transaction that also removes the message, so its writes to that database happen exactly once.
 * Anything else that it does happens at least once.
 */
public final class Worker {

    private final WorkerOptions options;

    Worker(WorkerOptions options) {
        this.options = options;
    }

    /**
     * Adds the handler for a topic. It is called on an event loop, so it must not block. The worker subscribes to what it
     * returns, with the sender's {@code ServerSettings}, and the attempt succeeds when that completes and commits.
     *
     * @param type {@code String} for the stored text, or a class that the database's JSON codec reads
     * @throws IllegalArgumentException if the topic has a handler already, or the type needs a codec and there is none
     */
    public <T> Worker on(String topic, Class<T> type, BiFunction<? super T, Delivery, ? extends Publisher<?>> handler) {
        Objects.requireNonNull(handler, "handler");
        Limits.topic(topic);
        Database db = options.table().db();
        Values.requireReadable(db, type);
        if (options.handlers().containsKey(topic)) {
            throw new IllegalArgumentException(
                    "The topic \"" + topic + "\" has a handler already, and a message goes to"
                            + " only one. To do two things, send two messages with different topics.");
        }
        return new Worker(options.with(it ->
                it.handlers.put(topic, (text, delivery) -> handler.apply(Values.read(db, text, type), delivery))));
    }

    /**
     * Sets how many handlers may run at once, 8 by default. It may exceed the pool's size, as a handler takes no connection
     * before its first statement, and handlers are {@linkplain TransactionScope#background() background work}.
     */
    public Worker concurrency(int handlers) {
        return new Worker(options.with(it -> it.concurrency = Limits.positive(handlers, "concurrency")));
    }

    /**
     * Sets how long the messages of a dead or frozen worker wait before another takes them: 30 seconds by default, and at
     * least 100 ms. A live worker renews the leases of its running handlers.
     */
    public Worker lease(Duration lease) {
        return new Worker(options.with(it -> it.lease = Limits.within(lease, Duration.ofMillis(100), "lease")));
    }

    /** Sets how many attempts a message gets before it is dead, 20 by default. One that a crash cuts off counts. */
    public Worker maxAttempts(int attempts) {
        return new Worker(options.with(it -> it.maxAttempts = Limits.positive(attempts, "maxAttempts")));
    }

    /**
     * Sets the wait after a failure. It starts at {@code first}, doubles with each attempt, is stretched by up to a quarter
     * at random, and never exceeds {@code most}. The defaults are one second and ten minutes.
     */
    public Worker backoff(Duration first, Duration most) {
        return new Worker(options.with(it -> {
            it.firstBackoff = Limits.within(first, Duration.ZERO, "The first backoff");
            it.longestBackoff = Limits.within(most, first, "The longest backoff");
        }));
    }

    /**
     * Sets the scope that handlers run in, for its isolation level, deadline, retries and listeners. It must start a
     * transaction that can write and commit. The default is {@code required()}, whose deadline is 60 seconds. The worker
     * names the scope after each message's topic.
     */
    public Worker scope(TransactionScope scope) {
        return new Worker(options.with(it -> it.scope = Objects.requireNonNull(scope, "scope")));
    }

    /**
     * Starts handling messages, until it is stopped. It logs a database failure and tries again. Its threads do not keep
     * the JVM alive.
     *
     * @throws IllegalStateException if there is no handler
     */
    public RunningWorker start() {
        return Dispatcher.start(options);
    }

    /**
     * Subscribing handles all that is due, including what the handlers send, and emits how many messages it handled with
     * success. It is for tests and batch jobs. Messages that fail back off as usual, whereas a failure to claim messages
     * fails this. Nothing of the subscriber's Context reaches the handlers. Cancelling stops it with no grace period.
     */
    public Mono<Long> drain() {
        return Mono.defer(() -> Dispatcher.drain(options));
    }
}
