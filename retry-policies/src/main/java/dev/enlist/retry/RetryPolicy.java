package dev.enlist.retry;

import dev.enlist.tx.CommitUnknownException;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.TransactionTimeoutException;
import dev.enlist.tx.internal.entry.Enlistment;
import dev.enlist.tx.internal.failure.Failures;
import dev.enlist.tx.spi.RetryPlan;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.function.DoubleSupplier;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.scheduler.Scheduler;
import reactor.util.context.Context;
import reactor.util.retry.Retry;

/**
 * What to retry, when and how often. By default a policy makes up to 30 attempts. Between them it waits a random time
 * below a ceiling that doubles up to 1 s, from 10 ms after a conflict and from 100 ms after a transient failure.
 * Transactions that keep losing to each other take turns instead, oldest first.
 *
 * <p>Give it to {@link TransactionScope#retry}, or use {@link #wrap(Mono)} or {@code retryWhen(policy)}. It acts only
 * at the boundary of a transaction; inside one it passes the failure up. It never retries an error that has among its
 * causes a {@link CommitUnknownException}, a {@link TransactionTimeoutException} or another policy's exhaustion. When
 * it gives up, the error is a {@link RetriesExhaustedException}.
 *
 * <p>A policy is thread-safe, and each option returns a copy. Keep one in a field: turns and the budget are shared by
 * those who use the same policy or copies of it.
 *
 * <p>An error that it does not retry is passed on unchanged, and cancelling ends a wait. Each attempt starts with no
 * hooks, and {@code afterRollback} runs once for each that fails. {@code Transaction.attempt()} counts the attempts,
 * except under {@code retryWhen}.
 */
public final class RetryPolicy extends Retry {

    private final Settings settings;

    private RetryPolicy(Settings settings) {
        super(Context.of(RetryPlan.class, settings));
        this.settings = settings;
    }

    /** Retries deadlocks and serialization failures, even where the body swallowed them or threw something else. */
    public static RetryPolicy onConflict() {
        return new RetryPolicy(Settings.defaults(false));
    }

    /**
     * Retries conflicts and, within the {@link #budget}, transient failures: lock timeouts, failures to connect,
     * connections lost before COMMIT was sent, prepared statements that a schema change has made stale, and writes that
     * a read-only server refuses although no scope asked to be read-only.
     *
     * <p>After such a write the connection is closed, so that a new one can reach the new primary. On the portable
     * path, r2dbc-postgresql reports a stale statement as SQLSTATE 25P02.
     */
    public static RetryPolicy onTransient() {
        return new RetryPolicy(Settings.defaults(true));
    }

    /** The most attempts, counting the first. */
    public RetryPolicy maxAttempts(int attempts) {
        if (attempts < 1) {
            throw new IllegalArgumentException(
                    "maxAttempts is " + attempts + ". It counts the first attempt, so give 1 or more.");
        }
        return with(it -> it.maxAttempts = attempts);
    }

    /**
     * After any failure, waits a random time below a ceiling that starts at {@code first} and doubles up to
     * {@code max}.
     */
    public RetryPolicy backoff(Duration first, Duration max) {
        Backoff backoff = new Backoff(first, max);
        return with(it -> {
            it.conflictBackoff = backoff;
            it.transientBackoff = backoff;
        });
    }

    /**
     * Also retries a failure if it or one of its causes matches, such as an optimistic lock's. It is treated as a
     * conflict, and does not draw on the budget unless it is a transient failure of the database. Calls add up.
     */
    public RetryPolicy alsoRetry(Predicate<Throwable> test) {
        Objects.requireNonNull(test, "test");
        return with(it -> it.also = append(it.also, test));
    }

    /**
     * Reports each failed attempt that is to be retried, before the wait. The listener runs on an event loop and must
     * not block; what it throws is logged and ignored. Calls add up.
     */
    public RetryPolicy onRetry(Consumer<RetryEvent> listener) {
        Objects.requireNonNull(listener, "listener");
        return with(it -> it.listeners = append(it.listeners, listener));
    }

    /**
     * Gives the copy a strict budget of its own for retries of transient failures: a call that finds it spent fails at
     * once. The default is as large as {@code budget(100, 0.1)}, but there such a call waits for the database to return.
     *
     * @param burst the retries that can be saved up. A tenth of them come back each second.
     * @param ratio the retries that each call earns
     */
    public RetryPolicy budget(int burst, double ratio) {
        Budget budget = new Budget(burst, ratio, false);
        return with(it -> it.budget = budget);
    }

    /** Retries transient failures however many others are doing so. */
    public RetryPolicy noBudget() {
        return with(it -> it.budget = null);
    }

    /**
     * Only backs off: no transaction ever waits for its turn.
     *
     * <p>With turns, these rules apply to a kind of transaction that keeps losing:
     *
     * <ul>
     *   <li>One that has lost to another user of the policy goes back to the line without a backoff.
     *   <li>A deadlock halves the number that may run at once and holds it for up to 5 s, since each one costs the
     *       server's {@code deadlock_timeout}.
     *   <li>If no turn ends for eight times a usual attempt, from 100 ms to 1 s, the next go ahead.
     *   <li>A transaction never waits if it is {@code readOnly()}, or runs inside another or in its hooks. Nor does it
     *       if its first statement has another value for a parameter whose values repeat among those who lost.
     *   <li>Pauses for a transaction that has lost five times take up to a fifth of the time.
     * </ul>
     */
    public RetryPolicy noTurns() {
        return with(it -> it.contention = null);
    }

    /**
     * Takes time and timers from this scheduler, in place of {@code Schedulers.parallel()}. The copy has turns and a
     * budget of its own, since they depend on the clock.
     */
    public RetryPolicy scheduler(Scheduler scheduler) {
        Objects.requireNonNull(scheduler, "scheduler");
        return with(it -> {
            it.timing = new Timing(() -> scheduler);
            it.budget = it.budget == null ? null : it.budget.fresh();
            it.contention = it.contention == null ? null : new ContentionRegistry(it.timing);
        });
    }

    /** Takes jitter from this thread-safe source of numbers from 0 to 1, by which the ceiling is multiplied. */
    public RetryPolicy random(DoubleSupplier source) {
        Objects.requireNonNull(source, "source");
        return with(it -> it.random = source);
    }

    /**
     * Subscribes to the work again after each failure that this policy retries. Cancelling stops the attempt or the
     * wait. All of the work runs again, so wrap one transaction or one statement: of several, those that had already
     * committed would be applied twice.
     *
     * <p>Inside a transaction failures are passed up, unless the work ran in a {@code requiresNew()} scope and nothing
     * used the surrounding transaction meanwhile.
     */
    public <T> Mono<T> wrap(Mono<T> work) {
        return wrap(work.flux()).singleOrEmpty();
    }

    /**
     * Subscribing and cancelling act as for {@link #wrap(Mono)}, until the first item. Failures after it are passed on,
     * so no item arrives twice.
     */
    public <T> Flux<T> wrap(Flux<T> work) {
        return Enlistment.retrying(settings, Objects.requireNonNull(work, "work"));
    }

    /**
     * Serves {@code retryWhen(policy)}, which shows a policy nothing but failures. So it takes no turns, never retries
     * inside a transaction or after a write to a read-only server, and on a Flux repeats the items already emitted.
     * Prefer {@link #wrap(Flux)}. Reactor subscribes to the result, and cancelling it ends the wait between attempts.
     */
    @Override
    public Publisher<?> generateCompanion(Flux<RetrySignal> signals) {
        return Flux.deferContextual(context -> {
            boolean inside = Enlistment.inTransaction(context);
            Retries run = settings.start();
            return signals.concatMap(signal -> {
                        Throwable error = signal.failure();
                        if (inside || Failures.isFinal(error)) {
                            return Mono.error(error);
                        }
                        Throwable shown = Failures.decisive(error);
                        return run.failed(shown, true).onErrorMap(refusal -> refusal == shown ? error : refusal);
                    })
                    // Reactor cancels the companion both when the work succeeds and when its subscriber leaves.
                    .doOnCancel(() -> run.gotThrough(false))
                    .onErrorStop();
        });
    }

    private RetryPolicy with(Consumer<Settings> change) {
        return new RetryPolicy(settings.copy(change));
    }

    private static <T> List<T> append(List<T> list, T item) {
        return Stream.concat(list.stream(), Stream.of(item)).toList();
    }
}
