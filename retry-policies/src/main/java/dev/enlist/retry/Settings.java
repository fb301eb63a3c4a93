package dev.enlist.retry;

import dev.enlist.tx.spi.RetryPlan;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.Consumer;
import java.util.function.DoubleSupplier;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import reactor.core.scheduler.Schedulers;

/**
 * A policy's options. An instance is changed only before it is published. Copies share its budget and its
 * {@link ContentionRegistry}.
 */
final class Settings implements RetryPlan {

    private static final Backoff AFTER_CONFLICT = new Backoff(Duration.ofMillis(10), Duration.ofSeconds(1));
    private static final Backoff AFTER_TRANSIENT = new Backoff(Duration.ofMillis(100), Duration.ofSeconds(1));
    private static final Timing PARALLEL = new Timing(Schedulers::parallel);

    final boolean retriesTransient;
    int maxAttempts = 30;
    Backoff conflictBackoff = AFTER_CONFLICT;
    Backoff transientBackoff = AFTER_TRANSIENT;
    List<Predicate<Throwable>> also = List.of();
    List<Consumer<RetryEvent>> listeners = List.of();
    Timing timing = PARALLEL;
    DoubleSupplier random = () -> ThreadLocalRandom.current().nextDouble();

    @Nullable
    Budget budget;

    @Nullable
    ContentionRegistry contention;

    private Settings(boolean retriesTransient) {
        this.retriesTransient = retriesTransient;
    }

    static Settings defaults(boolean retriesTransient) {
        Settings settings = new Settings(retriesTransient);
        settings.budget = new Budget(100, 0.1, true);
        settings.contention = new ContentionRegistry(settings.timing);
        return settings;
    }

    Settings copy(Consumer<Settings> change) {
        Settings copy = new Settings(retriesTransient);
        copy.maxAttempts = maxAttempts;
        copy.conflictBackoff = conflictBackoff;
        copy.transientBackoff = transientBackoff;
        copy.also = also;
        copy.listeners = listeners;
        copy.timing = timing;
        copy.random = random;
        copy.budget = budget;
        copy.contention = contention;
        change.accept(copy);
        return copy;
    }

    @Override
    public Retries start() {
        if (budget != null) {
            budget.deposit();
        }
        return new Retries(this);
    }
}
