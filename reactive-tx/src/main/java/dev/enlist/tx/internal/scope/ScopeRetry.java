package dev.enlist.tx.internal.scope;

import dev.enlist.tx.TransactionAbortedException;
import dev.enlist.tx.TransactionException;
import dev.enlist.tx.internal.connection.Activity;
import dev.enlist.tx.internal.connection.TimeSheet;
import dev.enlist.tx.internal.context.Membership;
import dev.enlist.tx.internal.context.Outside;
import dev.enlist.tx.internal.failure.Failures;
import dev.enlist.tx.internal.failure.Notes;
import dev.enlist.tx.internal.report.TimeReport;
import dev.enlist.tx.internal.retry.Attempt;
import dev.enlist.tx.internal.state.Listeners;
import dev.enlist.tx.internal.state.ScopeOptions;
import dev.enlist.tx.internal.state.Tx;
import dev.enlist.tx.internal.support.Deadline;
import dev.enlist.tx.spi.RetryPlan;
import java.time.Duration;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;
import reactor.util.Logger;
import reactor.util.Loggers;
import reactor.util.context.ContextView;
import reactor.util.retry.Retry;

/**
 * One subscription to an owning scope that has a retry policy. The policy may be any {@link Retry}, so the rules that
 * no policy may break are kept here: failures that must not be retried never reach it, and the deadline covers its
 * waits.
 */
final class ScopeRetry<T> {

    /** Runs the body once, in the transaction that the supplier starts, until the given expiry. */
    interface Body<T> {
        Flux<T> run(Supplier<OwningScope> owner, long expiry);
    }

    private static final Logger LOG = Loggers.getLogger("dev.enlist.retry");

    private final ScopeOptions options;
    private final ContextView context;
    private final Body<T> body;
    private final long expiry;
    private final TimeSheet sheet;
    private final AtomicBoolean betweenRetries = new AtomicBoolean();
    private final RetryPlan.@Nullable Run run;
    private final Sinks.Empty<Void> stop = Sinks.empty();

    private volatile int count;
    private volatile boolean emitted;
    private volatile boolean succeeded;
    private volatile boolean closed;
    private volatile @Nullable Tx current;
    private volatile @Nullable Attempt attempt;
    private volatile @Nullable Deadline wait;
    private volatile @Nullable Failed last;
    private volatile @Nullable Throwable stopped;

    /**
     * A failed attempt.
     *
     * @param shown what the policy sees: the error, or the conflict behind it
     */
    private record Failed(Throwable error, Throwable shown, long atNanos) {}

    private ScopeRetry(ScopeOptions options, ContextView context, Body<T> body, RetryPlan.@Nullable Run run) {
        this.options = options;
        this.context = context;
        this.body = body;
        this.run = run;
        this.sheet = new TimeSheet(Outside.at(context).sheet(context));
        this.expiry = Deadline.expiry(options.timeoutNanos());
    }

    static <T> Flux<T> run(ScopeOptions options, ContextView context, Body<T> body) {
        Retry policy = Objects.requireNonNull(options.retry());
        RetryPlan plan = policy.retryContext().getOrDefault(RetryPlan.class, null);
        RetryPlan.Run run = plan == null ? null : plan.start();
        ScopeRetry<T> attempts = new ScopeRetry<>(options, context, body, run);
        Flux<T> all = Flux.defer(attempts::next)
                .retryWhen(run == null ? policy : attempts.following(run))
                .takeUntilOther(attempts.stop.asMono())
                .onErrorMap(attempts::original)
                .concatWith(Mono.defer(attempts::requireSuccess))
                .doFinally(signal -> attempts.close())
                // The policy runs outside any transaction, even if another transaction surrounds this scope.
                .contextWrite(
                        downstream -> Membership.in(downstream) == null ? downstream : Outside.of(downstream, false));
        return run == null ? all : Attempt.reportEnd(all, run);
    }

    private Retry following(RetryPlan.Run plan) {
        return Retry.from(signals -> signals.concatMap(signal -> plan.failed(
                        signal.failure(), Objects.requireNonNull(attempt).isReadOnly()))
                .onErrorStop());
    }

    private Flux<T> next() {
        if (closed || !endWait()) {
            return Flux.never();
        }
        return body.run(this::begin, expiry)
                .doOnNext(item -> emitted = true)
                .doOnComplete(() -> succeeded = true)
                .onErrorResume(this::failed);
    }

    private OwningScope begin() {
        int number = count + 1;
        count = number;
        Attempt next = run == null ? null : new Attempt(run, 1, context);
        attempt = next;
        ContextView outer = next == null ? context : next.addTo(context);
        Attempt.begin(options, outer);
        OwningScope owner = new OwningScope(options, outer, number, sheet);
        current = owner.tx;
        Failed before = last;
        last = null;
        if (before != null) {
            Duration waited = Listeners.since(before.atNanos());
            // A RetryPolicy logs its own retries.
            if (run == null && LOG.isDebugEnabled()) {
                LOG.debug(
                        "Attempt {} of the {} failed with {}. Retrying after {}.",
                        number - 1,
                        owner.tx.describe("scope"),
                        Notes.kindOf(before.shown()),
                        Notes.time(waited.toNanos()));
            }
            options.listeners().tell(listener -> listener.onRetry(owner.membership, waited, before.shown()));
        }
        return owner;
    }

    private Flux<T> failed(Throwable error) {
        if (emitted || Failures.isFinal(error)) {
            return stopWith(error);
        }
        Throwable shown = decisive(error);
        last = new Failed(error, shown, System.nanoTime());
        sheet.begin(Activity.BETWEEN_RETRIES);
        betweenRetries.set(true);
        wait = Deadline.start(expiry, () -> stopWith(timedOut(error)));
        if (closed) {
            // A cancellation raced with this failure, and would leave the timer running.
            endWait();
        }
        return Flux.error(shown);
    }

    private Throwable timedOut(Throwable lastFailure) {
        Tx tx = current;
        String scope = tx == null ? options.describe("scope") : tx.describe("scope");
        return new TimeReport(sheet, null, tx)
                .timedOut(scope, options.timeoutNanos(), lastFailure)
                .error();
    }

    /** The conflict or lost connection that the body swallowed or turned into another error; else the error. */
    private Throwable decisive(Throwable error) {
        Tx tx = current;
        if (tx == null || (Failures.endsTransaction(error) && !(error instanceof TransactionAbortedException))) {
            return error;
        }
        Throwable first = tx.root.failure();
        return first != null && Failures.endsTransaction(first) ? first : error;
    }

    private void close() {
        closed = true;
        endWait();
    }

    private Flux<T> stopWith(Throwable error) {
        stopped = error;
        // Stop by completing: an error from its other publisher does not make takeUntilOther cancel the retries.
        var unused = stop.tryEmitEmpty();
        return Flux.never();
    }

    /**
     * Cancels the deadline's timer for the wait between attempts. Returns false if the deadline passed during the wait.
     */
    private boolean endWait() {
        Deadline waiting = wait;
        wait = null;
        if (betweenRetries.getAndSet(false)) {
            sheet.end(Activity.BETWEEN_RETRIES);
        }
        return waiting == null || waiting.cancel();
    }

    private Throwable original(Throwable error) {
        Failed failed = last;
        return failed != null && error == failed.shown() ? failed.error() : error;
    }

    /** Fails unless an attempt has succeeded. A policy can end by completing, which must not look like a commit. */
    private Mono<T> requireSuccess() {
        Throwable reason = stopped;
        if (reason != null) {
            return Mono.error(reason);
        }
        Failed failed = last;
        if (failed != null) {
            return Mono.error(failed.error());
        }
        return succeeded
                ? Mono.empty()
                : Mono.error(new TransactionException("The retry policy completed before the transaction did, so it was"
                        + " cancelled. A policy should end with an error."));
    }
}
