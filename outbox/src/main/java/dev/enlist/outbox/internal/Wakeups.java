package dev.enlist.outbox.internal;

import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/**
 * Tells the workers of this process that a message is due, so that it need not wait for their next poll. Workers are matched
 * by the table's name alone, as two {@code Database} objects may lead to one table. A needless wake-up costs one poll.
 */
final class Wakeups {

    private static final List<Dispatcher> RUNNING = new CopyOnWriteArrayList<>();

    private Wakeups() {}

    static void add(Dispatcher worker) {
        RUNNING.add(worker);
    }

    static void remove(Dispatcher worker) {
        RUNNING.remove(worker);
    }

    /** Subscribing wakes the workers for the topic, or for any topic if it is null. */
    static Mono<Void> wake(Table table, @Nullable String topic, Duration delay) {
        return Mono.fromRunnable(() -> {
            for (Dispatcher worker : RUNNING) {
                WorkerOptions options = worker.options;
                if (options.table().name().equals(table.name())
                        && (topic == null || options.handlers().containsKey(topic))) {
                    worker.wakeAfter(delay);
                }
            }
        });
    }
}
