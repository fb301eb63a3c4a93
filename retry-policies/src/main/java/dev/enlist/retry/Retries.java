package dev.enlist.retry;

import dev.enlist.tx.spi.RetryPlan;
import dev.enlist.tx.spi.failure.Failures;
import java.time.Duration;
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

    /** Failures are signalled one after another. */
    private int failures;

    Retries(Settings settings) {
        this.settings = settings;
        this.startNanos = settings.timing.now();
        this.contender = settings.rivals == null ? null : new Contender(settings.rivals, settings.timing, startNanos);
    }

    @Override
    public void admit(String scope, String sql, Runnable proceed) {
        if (contender == null) {
            proceed.run();
        } else {
            contender.admit(new Rivals.Kind(scope, sql), proceed);
        }
    }

    @Override
    public Mono<?> failed(Throwable failure, boolean readOnly) {
        Reason reason = reasonFor(failure, readOnly);
        if (reason == null) {
            return Mono.error(failure);
        }
        int attempt = ++failures;
        long now = settings.timing.now();
        Duration elapsed = Duration.ofNanos(now - startNanos);
        boolean takesTurn = contender != null && contender.failed(reason);
        if (attempt >= settings.maxAttempts) {
            return Mono.error(new RetriesExhaustedException(
                    attempt, elapsed, failure, "Remove its cause, or raise maxAttempts on the policy."));
        }
        if (reason == Reason.TRANSIENT && settings.budget != null && !settings.budget.tryWithdraw(now)) {
            return Mono.error(new RetriesExhaustedException(
                    attempt,
                    elapsed,
                    failure,
                    "The policy's retry budget is spent, as many calls are failing; change it with budget(...) or"
                            + " noBudget()."));
        }
        Backoff backoff = reason == Reason.TRANSIENT ? settings.transientBackoff : settings.conflictBackoff;
        Duration delay = takesTurn ? Duration.ZERO : backoff.after(attempt, settings.random.getAsDouble());
        report(new RetryEvent(attempt, failure, elapsed, delay));
        return settings.timing.delay(delay);
    }

    @Override
    public void ended(boolean succeeded) {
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
        LOG.debug("{}", event);
        for (Consumer<RetryEvent> listener : settings.listeners) {
            try {
                listener.accept(event);
            } catch (RuntimeException broken) {
                LOG.warn("An onRetry listener failed; the retry is not affected", broken);
            }
        }
    }
}
