package dev.enlist.tx.internal;

import dev.enlist.tx.CommitUnknownException;
import dev.enlist.tx.TransactionException;
import dev.enlist.tx.TransactionTimeoutException;
import dev.enlist.tx.spi.Failures;
import java.time.Duration;
import java.util.Objects;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;
import reactor.util.context.ContextView;
import reactor.util.retry.Retry;

/**
 * One subscription to an owning scope that has a retry policy. The policy may be any {@link Retry}, so the rules that
 * no policy may break are kept here: failures that must not be retried never reach it, and the deadline covers its
 * waits.
 */
final class Attempts<T> {

    /** Runs the body once, in the transaction that the supplier starts, until the given expiry. */
    interface Attempt<T> {
        Flux<T> run(Supplier<Owner> owner, long expiry);
    }

    private final ScopeOptions options;
    private final ContextView context;
    private final Attempt<T> attempt;
    private final long expiry;
    private final Sinks.Empty<Void> stop = Sinks.empty();

    private volatile int count;
    private volatile boolean emitted;
    private volatile boolean succeeded;
    private volatile @Nullable Deadline wait;
    private volatile @Nullable Failed last;

    /** @param shown what the policy sees: the error, or the conflict behind it */
    private record Failed(Throwable error, Throwable shown, long atNanos) {}

    private Attempts(ScopeOptions options, ContextView context, Attempt<T> attempt) {
        this.options = options;
        this.context = context;
        this.attempt = attempt;
        this.expiry = Deadline.expiry(options.timeoutNanos);
    }

    static <T> Flux<T> run(ScopeOptions options, ContextView context, Attempt<T> attempt) {
        Attempts<T> attempts = new Attempts<>(options, context, attempt);
        return Flux.defer(attempts::next)
                .retryWhen(Objects.requireNonNull(options.retry))
                .takeUntilOther(attempts.stop.asMono())
                .onErrorMap(attempts::original)
                .concatWith(Mono.defer(attempts::requireSuccess))
                .doFinally(signal -> attempts.endWait())
                // The policy stands at this transaction's boundary, even where another surrounds it.
                .contextWrite(downstream -> Member.in(downstream) == null ? downstream : Outside.of(downstream, false));
    }

    private Flux<T> next() {
        if (!endWait()) {
            return Flux.never();
        }
        return attempt.run(this::begin, expiry)
                .doOnNext(item -> emitted = true)
                .doOnComplete(() -> succeeded = true)
                .onErrorResume(this::failed);
    }

    private Owner begin() {
        int number = count + 1;
        count = number;
        Owner owner = new Owner(options, context, number);
        Failed before = last;
        last = null;
        if (before != null && options.listeners != null) {
            Duration waited = Listeners.since(before.atNanos());
            options.listeners.tell(listener -> listener.onRetry(owner.tx.handle, waited, before.shown()));
        }
        return owner;
    }

    private Flux<T> failed(Throwable error) {
        if (emitted
                || Failures.involves(error, CommitUnknownException.class)
                || (error instanceof TransactionTimeoutException && Deadline.hasPassed(expiry))) {
            return stopWith(error);
        }
        Throwable shown = Failures.decisive(error);
        last = new Failed(error, shown, System.nanoTime());
        wait = Deadline.start(expiry, () -> stopWith(options.timedOut(error)));
        return Flux.error(shown);
    }

    private Flux<T> stopWith(Throwable error) {
        var unused = stop.tryEmitError(error);
        return Flux.never();
    }

    /** Returns false if the deadline passed during the wait. */
    private boolean endWait() {
        Deadline waiting = wait;
        wait = null;
        return waiting == null || waiting.cancel();
    }

    private Throwable original(Throwable error) {
        Failed failed = last;
        return failed != null && error == failed.shown() ? failed.error() : error;
    }

    /** A policy can end by completing, which must not pass for a commit. */
    private Mono<T> requireSuccess() {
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
