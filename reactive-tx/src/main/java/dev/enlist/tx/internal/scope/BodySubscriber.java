package dev.enlist.tx.internal.scope;

import dev.enlist.tx.internal.context.Crashes;
import dev.enlist.tx.internal.state.ScopeOptions;
import dev.enlist.tx.internal.support.Deadline;
import dev.enlist.tx.internal.support.OnEnd;
import dev.enlist.tx.spi.failure.Failures;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Publisher;
import org.reactivestreams.Subscription;
import reactor.core.CoreSubscriber;
import reactor.core.Exceptions;
import reactor.core.publisher.Mono;
import reactor.core.publisher.MonoSink;
import reactor.core.publisher.Operators;
import reactor.core.scheduler.Schedulers;
import reactor.util.context.Context;

/**
 * Subscribes a scope's body, and ends the scope exactly once for whichever comes first: the body's completion or
 * error, the subscriber's cancellation, or the deadline.
 */
abstract class BodySubscriber<T> implements CoreSubscriber<T> {

    private static final int SPARE_FRAMES = 1_024;

    private final Boundary boundary;
    private final Context context;
    private final AtomicBoolean ending = new AtomicBoolean();
    private final Operators.DeferredSubscription body = new Operators.DeferredSubscription();
    private volatile @Nullable Subscription upstream;
    private volatile @Nullable Deadline deadline;
    private volatile boolean ended;
    private volatile @Nullable Throwable overflow;

    BodySubscriber(Boundary boundary) {
        this.boundary = boundary;
        this.context = boundary.context();
    }

    /** Gives the subscriber the scope's outcome. */
    abstract void deliver(@Nullable Throwable failure);

    final void start(Publisher<T> source, ScopeOptions options, long expiry) {
        if (expiry != Deadline.NEVER) {
            Deadline started = Deadline.start(expiry, () -> abort(options.timedOut(null)));
            deadline = started;
            if (ended) {
                started.cancel();
            }
        }
        if (!ending.get()) {
            boundary.enter(() -> subscribeTo(source), this::crashed);
        }
    }

    private void subscribeTo(Publisher<T> source) {
        try {
            source.subscribe(this);
        } catch (Throwable fatal) {
            crashed(Exceptions.unwrap(fatal));
        }
    }

    final boolean isEnding() {
        return ending.get();
    }

    final void requestItems(long count) {
        try {
            body.request(count);
        } catch (Throwable fatal) {
            crashed(Exceptions.unwrap(fatal));
        }
    }

    final void cancelled() {
        if (!ended) {
            abort(boundary.cancellation());
        }
    }

    /** A rollback that began on an exhausted stack could stop halfway, so after an overflow it gets a fresh one. */
    final void crashed(Throwable fatal) {
        if (Failures.involves(fatal, StackOverflowError.class)) {
            overflow = fatal;
            var unused = requireStack(SPARE_FRAMES);
            Schedulers.parallel().schedule(() -> abort(fatal));
        } else {
            abort(fatal);
        }
    }

    /**
     * Overflows here, where it is harmless and reaches a scope further out. Inside the scheduler it could lose the signal
     * to a worker, which would then never run another task.
     */
    private static int requireStack(int frames) {
        return frames == 0 ? 0 : 1 + requireStack(frames - 1);
    }

    private void abort(Throwable cause) {
        if (ending.getAndSet(true)) {
            boundary.interrupt(cause);
            return;
        }
        boundary.doom(cause);
        try {
            body.cancel();
            // The line above is held back while a synchronous body is still inside its first request.
            Subscription direct = upstream;
            if (direct != null) {
                direct.cancel();
            }
        } catch (Throwable failure) {
            Failures.suppress(cause, failure);
        }
        end(boundary.fail(cause));
    }

    @Override
    public final Context currentContext() {
        return context;
    }

    @Override
    public final void onSubscribe(Subscription subscription) {
        upstream = subscription;
        body.set(subscription);
    }

    @Override
    public final void onError(Throwable error) {
        if (error instanceof StackOverflowError) {
            crashed(error);
        } else if (!ending.getAndSet(true)) {
            end(boundary.fail(error));
        }
    }

    @Override
    public final void onComplete() {
        Throwable fatal = overflow;
        if (!ending.getAndSet(true)) {
            end(fatal == null ? boundary.succeed() : boundary.fail(fatal));
        }
    }

    private void end(Mono<Void> steps) {
        steps.subscribe(new OnEnd(this::finish));
    }

    private void finish(@Nullable Throwable failure) {
        ended = true;
        Deadline started = deadline;
        if (started != null) {
            started.cancel();
        }
        try {
            deliver(failure);
        } catch (Throwable fatal) {
            Crashes.report(context, fatal);
        }
    }

    /** Holds the body's value until the scope has ended. */
    static final class Single<T> extends BodySubscriber<T> {

        private final MonoSink<T> sink;
        private volatile @Nullable T value;

        Single(Boundary boundary, MonoSink<T> sink) {
            super(boundary);
            this.sink = sink;
            requestItems(Long.MAX_VALUE);
        }

        @Override
        public void onNext(T item) {
            value = item;
        }

        @Override
        void deliver(@Nullable Throwable failure) {
            T result = value;
            if (failure == null) {
                sink.success(result);
                return;
            }
            if (result != null) {
                Operators.onDiscard(result, Context.of(sink.contextView()));
            }
            sink.error(failure);
        }
    }

    /** Passes items on at once, and holds back only the terminal signal. */
    static final class Streaming<T> extends BodySubscriber<T> implements Subscription {

        private final CoreSubscriber<? super T> downstream;

        /** Serialized, as the deadline can signal beside the body. */
        private final CoreSubscriber<? super T> actual;

        private volatile boolean cancelled;
        private volatile boolean threw;

        Streaming(Boundary boundary, CoreSubscriber<? super T> downstream) {
            super(boundary);
            this.downstream = downstream;
            this.actual = Operators.serialize(downstream);
        }

        void signalSubscription() {
            actual.onSubscribe(this);
        }

        @Override
        public void onNext(T item) {
            if (isEnding()) {
                Operators.onDiscard(item, actual.currentContext());
                return;
            }
            try {
                actual.onNext(item);
            } catch (Throwable fatal) {
                // The serializer now takes this call to be under way for ever, and would hold the error back.
                threw = true;
                crashed(Exceptions.unwrap(fatal));
            }
        }

        @Override
        public void request(long count) {
            requestItems(count);
        }

        @Override
        public void cancel() {
            cancelled = true;
            cancelled();
        }

        @Override
        void deliver(@Nullable Throwable failure) {
            if (cancelled) {
                return;
            }
            if (failure == null) {
                actual.onComplete();
            } else {
                (threw ? downstream : actual).onError(failure);
            }
        }
    }
}
