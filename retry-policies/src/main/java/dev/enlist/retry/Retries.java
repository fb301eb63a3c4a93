package dev.enlist.retry;

import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.internal.failure.Failures;
import dev.enlist.tx.internal.failure.Notes;
import dev.enlist.tx.spi.RetryPlan;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;
import reactor.util.Logger;
import reactor.util.Loggers;

/** Decides, for one subscription, whether and when each failed attempt is followed by another. */
final class Retries implements RetryPlan.Run {

    private static final Logger LOG = Loggers.getLogger(RetryPolicy.class);

    private final Settings settings;
    private final long startNanos;
    private final @Nullable Contender contender;

    /** The number of failed attempts. It needs no lock, as failures are signalled one after another. */
    private int failures;

    /** The number of attempts skipped while waiting in an outage. They count against {@code maxAttempts}. */
    private int skipped;

    /** Whether this subscription has found the budget spent. From then on it leaves refilled tokens to newer calls. */
    private boolean waits;

    private volatile boolean retryingOutage;

    /** The name of the scope that is retried, for the log; empty if it is not known. */
    private volatile String scopeName = "";

    Retries(Settings settings) {
        this.settings = settings;
        this.startNanos = settings.timing.now();
        this.contender =
                settings.contention == null ? null : new Contender(settings.contention, settings.timing, startNanos);
    }

    @Override
    public void admit(String scope, String sql, Runnable proceed) {
        admit(scope, sql, List.of(), proceed);
    }

    @Override
    public void admit(String scope, String sql, List<? extends @Nullable Object> values, Runnable proceed) {
        scopeName = scope;
        if (contender == null) {
            proceed.run();
        } else {
            contender.admit(new ContentionRegistry.Kind(scope, sql), values, proceed);
        }
    }

    @Override
    public Mono<?> failed(Throwable failure, boolean readOnly) {
        retryingOutage = false;
        Reason reason = reasonFor(failure, readOnly);
        if (reason == null) {
            return Mono.error(failure);
        }
        int attempt = ++failures;
        long now = settings.timing.now();
        Duration elapsed = Duration.ofNanos(now - startNanos);
        boolean takesTurn = contender != null && contender.failed(reason);
        if (attempt + skipped >= settings.maxAttempts) {
            return exhausted(failure, "Remove its cause, or raise maxAttempts on the policy.");
        }
        Budget budget = reason == Reason.TRANSIENT ? settings.budget : null;
        // A lock timeout shows that the server is up but busy, so calls do not wait as in an outage: that would only
        // prolong the load.
        Outage outage = budget == null || Failures.is(failure, SqlFailure.Kind.LOCK_TIMEOUT) ? null : budget.outage;
        boolean spent = budget != null && ((waits && outage != null) || !budget.tryWithdraw(now));
        if (spent && outage == null) {
            return exhausted(
                    failure,
                    "The policy's retry budget is spent, as many calls are failing; change it with budget(...) or"
                            + " noBudget().");
        }
        waits |= spent;
        Backoff backoff = reason == Reason.TRANSIENT ? settings.transientBackoff : settings.conflictBackoff;
        Duration delay = takesTurn ? Duration.ZERO : backoff.after(attempt + skipped, settings.random.getAsDouble());
        report(new RetryEvent(attempt, failure, elapsed, delay));
        Mono<Long> paused = settings.timing.delay(delay);
        return outage == null
                ? paused
                : paused.delayUntil(tick -> spent ? outlast(outage, failure) : Mono.empty())
                        .doOnNext(tick -> retryingOutage = true);
    }

    /**
     * Emits when the outage lets this subscription try again. Until then it follows its backoff, and counts each delay
     * as a skipped attempt.
     */
    private Mono<?> outlast(Outage outage, Throwable failure) {
        return Mono.defer(() -> {
                    if (outage.mayTry(settings.timing.now())) {
                        return Mono.just(true);
                    } else if (failures + ++skipped >= settings.maxAttempts) {
                        return exhausted(
                                failure,
                                "The retry budget was spent, so it left attempts out while other calls probed, and none"
                                        + " got through. Raise maxAttempts on the policy to wait longer.");
                    }
                    return settings.timing
                            .delay(settings.transientBackoff.after(failures + skipped, settings.random.getAsDouble()))
                            .thenReturn(false);
                })
                .repeat()
                .any(mayTry -> mayTry);
    }

    private <T> Mono<T> exhausted(Throwable failure, String remedy) {
        return Mono.error(new RetriesExhaustedException(
                failures, Duration.ofNanos(settings.timing.now() - startNanos), failure, remedy));
    }

    /** Lets the calls that still wait in an outage follow, if this subscription was retrying after that outage. */
    void gotThrough(boolean surely) {
        if (retryingOutage) {
            retryingOutage = false;
            Objects.requireNonNull(Objects.requireNonNull(settings.budget).outage)
                    .recovered(surely, settings.timing.now());
        }
    }

    @Override
    public void ended(boolean succeeded) {
        if (succeeded) {
            gotThrough(true);
        }
        if (contender != null) {
            contender.ended(succeeded);
        }
    }

    private @Nullable Reason reasonFor(Throwable failure, boolean readOnly) {
        Reason reason = Reason.of(failure, !readOnly);
        if (reason != null && (reason != Reason.TRANSIENT || settings.retriesTransient)) {
            return reason;
        }
        if (!isChosen(failure)) {
            return null;
        }
        return reason != null ? reason : Reason.CHOSEN;
    }

    private boolean isChosen(Throwable failure) {
        try {
            return settings.also.stream().anyMatch(test -> Failures.anyCause(failure, test));
        } catch (RuntimeException broken) {
            LOG.warn("An alsoRetry predicate failed, so the failure is not retried", broken);
            return false;
        }
    }

    private void report(RetryEvent event) {
        if (LOG.isDebugEnabled()) {
            LOG.debug(
                    "{}. Retrying{} in {}.",
                    event,
                    scopeName.isEmpty() ? "" : " the scope \"" + scopeName + '"',
                    Notes.time(event.delay().toNanos()));
        }
        for (Consumer<RetryEvent> listener : settings.listeners) {
            try {
                listener.accept(event);
            } catch (RuntimeException broken) {
                LOG.warn("An onRetry listener failed; the retry is not affected", broken);
            }
        }
    }
}
