package dev.enlist.tx.internal.scope;

import dev.enlist.tx.internal.context.Crashes;
import dev.enlist.tx.internal.failure.Failures;
import dev.enlist.tx.internal.report.TimeReport.Timeout;
import dev.enlist.tx.internal.state.ScopeOptions;
import dev.enlist.tx.internal.support.Deadline;
import dev.enlist.tx.internal.support.OnEnd;
import dev.enlist.tx.internal.support.Stack;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Publisher;
import org.reactivestreams.Subscription;
import reactor.core.CoreSubscriber;
import reactor.core.Exceptions;
import reactor.core.publisher.Mono;
import reactor.core.publisher.MonoSink;
import reactor.core.publisher.Operators;
import reactor.util.context.Context;

/**
 * Subscribes a scope's body, and ends the scope exactly once for whichever comes first: the body's completion or
 * error, the subscriber's cancellation, or the deadline.
 */
abstract class BodySubscriber<T> implements CoreSubscriber<T> {

    private final Boundary boundary;
    private final Context context;
    private final AtomicBoolean ending = new AtomicBoolean();
    private final Operators.DeferredSubscription body = new Operators.DeferredSubscription();
    private volatile @Nullable Subscription upstream;
    private volatile @Nullable Deadline deadline;
    private volatile @Nullable Timeout expired;
    private volatile boolean ended;

    /** Set at once by whatever cuts the body short, as the abort itself may have to wait for room on the stack. */
    private volatile boolean cut;

    BodySubscriber(Boundary boundary) {
        this.boundary = boundary;
        this.context = boundary.context();
    }

    /** Gives the subscriber the scope's outcome. */
    abstract void deliver(@Nullable Throwable failure);

    final void start(Publisher<T> source, ScopeOptions options, long expiry) {
        if (expiry != Deadline.NEVER) {
            Supplier<Timeout> timedOut = boundary.timeOut(options);
            Deadline started = Deadline.start(expiry, () -> expire(timedOut.get()));
            deadline = started;
            if (ended) {
                started.cancel();
            }
        }
        if (!isEnding()) {
            boundary.enter(() -> subscribeTo(source), this::cutShort);
        }
    }

    private void expire(Timeout timeout) {
        expired = timeout;
        abort(timeout.error());
    }

    private void subscribeTo(Publisher<T> source) {
        try {
            source.subscribe(this);
        } catch (Throwable fatal) {
            cutShort(Exceptions.unwrap(fatal));
        }
    }

    final boolean isEnding() {
        return ending.get() || cut;
    }

    final void requestItems(long count) {
        try {
            body.request(count);
        } catch (Throwable fatal) {
            cutShort(Exceptions.unwrap(fatal));
        }
    }

    final void cancelled() {
        if (!ended) {
            cutShort(boundary.cancellation());
        }
    }

    /** Ends the scope for a cause from outside its body's signals. */
    final void cutShort(Throwable cause) {
        Stack.run(() -> abort(cause));
        // The abort may run later. Record the cause at once, so that no work goes on or commits in the meantime.
        cut = true;
        if (!ending.get()) {
            boundary.doom(cause);
        } else if (!ended) {
            boundary.noteInterruption(cause);
        }
    }

    /**
     * Cancels the body at once if the scope was cut short. A body that emits synchronously must stop before the stack
     * can unwind and the abort can run.
     */
    final void stopIfCut() {
        Subscription direct = upstream;
        if (cut && direct != null) {
            direct.cancel();
        }
    }

    private void abort(Throwable cause) {
        if (ending.getAndSet(true)) {
            if (!ended) {
                boundary.interrupt(cause);
            }
            return;
        }
        boundary.doom(cause);
        try {
            body.cancel();
            // body.cancel() has no effect yet while a synchronous body is still inside its first request.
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
        endBy(() -> boundary.fail(error));
    }

    @Override
    public final void onComplete() {
        endBy(boundary::succeed);
    }

    private void endBy(Supplier<Mono<Void>> steps) {
        if (cut) {
            return;
        }
        Runnable step = () -> {
            if (!ending.getAndSet(true)) {
                end(steps.get());
            }
        };
        if (boundary instanceof JoinedScope) {
            // Ending a joined scope sends nothing, so it can run at once. The work that follows it then keeps its order
            // among the transaction's other work.
            Stack.checkHeadroom();
            step.run();
        } else {
            Stack.run(boundary instanceof OwningScope owner ? owner.tx : null, step);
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
        Timeout timeout = expired;
        if (timeout == null || failure != timeout.error()) {
            report(failure);
        } else {
            // A scope that does not wait for its statement to stop would otherwise report before the server has said
            // why.
            var unused = timeout.explained().thenRun(() -> report(failure));
        }
    }

    private void report(@Nullable Throwable failure) {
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

        /** Serialized, as the deadline can signal at the same time as the body. */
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
                stopIfCut();
                return;
            }
            try {
                actual.onNext(item);
            } catch (Throwable fatal) {
                // The serializer never sees this onNext return, and would hold the error back for ever.
                threw = true;
                cutShort(Exceptions.unwrap(fatal));
            }
            stopIfCut();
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
