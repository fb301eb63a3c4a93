package dev.enlist.retry;

import dev.enlist.tx.CommitUnknownException;
import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.TransactionTimeoutException;
import dev.enlist.tx.spi.Enlistment;
import dev.enlist.tx.spi.Failures;
import java.time.Duration;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.retry.Retry;

/** What to retry, when and how often. Immutable and thread-safe; each option returns a copy. */
public final class RetryPolicy extends Retry {

    private final Predicate<Throwable> retries;
    private final int maxAttempts;
    private final Duration first;
    private final Duration max;
    private final Consumer<RetryEvent> listener;

    private RetryPolicy(
            Predicate<Throwable> retries, int maxAttempts, Duration first, Duration max, Consumer<RetryEvent> listener) {
        this.retries = retries;
        this.maxAttempts = maxAttempts;
        this.first = first;
        this.max = max;
        this.listener = listener;
    }

    /** Retries deadlocks and serialization failures. */
    public static RetryPolicy onConflict() {
        return new RetryPolicy(
                error -> SqlFailure.of(error).filter(SqlFailure::isConflict).isPresent(),
                30,
                Duration.ofMillis(10),
                Duration.ofSeconds(1),
                event -> {});
    }

    /** Also retries lock timeouts, stale statements and connections lost before COMMIT. */
    public static RetryPolicy onTransient() {
        return onConflict()
                .alsoRetry(error -> SqlFailure.of(error)
                        .map(SqlFailure::kind)
                        .filter(kind -> kind == SqlFailure.Kind.LOCK_TIMEOUT
                                || kind == SqlFailure.Kind.CONNECTION_FAILURE
                                || kind == SqlFailure.Kind.STALE_STATEMENT)
                        .isPresent());
    }

    /** The most attempts, counting the first. */
    public RetryPolicy maxAttempts(int attempts) {
        return new RetryPolicy(retries, attempts, first, max, listener);
    }

    /** Waits a random time below a ceiling that starts at {@code first} and doubles up to {@code max}. */
    public RetryPolicy backoff(Duration first, Duration max) {
        return new RetryPolicy(retries, maxAttempts, first, max, listener);
    }

    /** Also retries the failures that match. */
    public RetryPolicy alsoRetry(Predicate<Throwable> test) {
        return new RetryPolicy(retries.or(test), maxAttempts, first, max, listener);
    }

    /** Reports each failed attempt that will be retried. */
    public RetryPolicy onRetry(Consumer<RetryEvent> next) {
        return new RetryPolicy(retries, maxAttempts, first, max, listener.andThen(next));
    }

    /** Subscribes to the work again after each failure that this policy retries. Cancelling stops it. */
    public <T> Mono<T> wrap(Mono<T> work) {
        return work.retryWhen(this);
    }

    /** As {@link #wrap(Mono)}, until the first item has been emitted. */
    public <T> Flux<T> wrap(Flux<T> work) {
        return Flux.defer(() -> {
            AtomicBoolean emitted = new AtomicBoolean();
            return work.doOnNext(item -> emitted.set(true)).retryWhen(Retry.from(it -> companion(it, emitted)));
        });
    }

    @Override
    public Publisher<?> generateCompanion(Flux<RetrySignal> signals) {
        return companion(signals, new AtomicBoolean());
    }

    private Flux<?> companion(Flux<RetrySignal> signals, AtomicBoolean emitted) {
        return Flux.deferContextual(context -> {
            long start = System.nanoTime();
            return signals.concatMap(signal -> {
                Throwable error = signal.failure();
                Throwable failure = Failures.decisive(error);
                if (emitted.get()
                        || Enlistment.inTransaction(context)
                        || Failures.involves(error, CommitUnknownException.class)
                        || Failures.involves(error, TransactionTimeoutException.class)
                        || Failures.involves(error, RetriesExhaustedException.class)
                        || !retries.test(failure)) {
                    return Mono.error(error);
                }
                int attempt = (int) signal.totalRetries() + 1;
                Duration elapsed = Duration.ofNanos(System.nanoTime() - start);
                if (attempt >= maxAttempts) {
                    return Mono.error(new RetriesExhaustedException(attempt, elapsed, failure, "Raise maxAttempts."));
                }
                double ceiling = Math.min((double) max.toNanos(), Math.scalb((double) first.toNanos(), attempt - 1));
                Duration delay = Duration.ofNanos(
                        (long) (ceiling * ThreadLocalRandom.current().nextDouble()));
                listener.accept(new RetryEvent(attempt, failure, elapsed, delay));
                return Mono.delay(delay);
            });
        });
    }
}
