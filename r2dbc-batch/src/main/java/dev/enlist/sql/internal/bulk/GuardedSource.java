package dev.enlist.sql.internal.bulk;

import dev.enlist.tx.internal.entry.Enlistment;
import java.util.concurrent.atomic.AtomicBoolean;
import org.reactivestreams.Publisher;
import org.reactivestreams.Subscription;
import reactor.core.CoreSubscriber;
import reactor.core.Exceptions;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Operators;
import reactor.util.context.Context;

/**
 * Wraps the rows of a bulk write, so that a fatal error, such as a LinkageError, ends the write. Reactor does not
 * signal such an error, but throws it to the code that requested the row. That is usually a scheduler, so the write
 * would never end and its transaction would stay open.
 */
public final class GuardedSource<T> extends Flux<T> {

    private final Flux<T> rows;

    public GuardedSource(Publisher<? extends T> rows) {
        this.rows = Flux.from(rows);
    }

    @Override
    public void subscribe(CoreSubscriber<? super T> actual) {
        Guard<T> guard = new Guard<>(actual);
        try {
            rows.subscribe(guard);
        } catch (Throwable fatal) {
            guard.crash(fatal);
        }
    }

    private static final class Guard<T> implements CoreSubscriber<T>, Subscription {
        private final CoreSubscriber<? super T> actual;
        private final AtomicBoolean ended = new AtomicBoolean();
        private volatile boolean subscribed;
        private volatile Subscription source = Operators.emptySubscription();

        Guard(CoreSubscriber<? super T> actual) {
            this.actual = actual;
        }

        void crash(Throwable fatal) {
            source.cancel();
            if (Enlistment.crash(currentContext(), fatal)) {
                ended.set(true);
                return;
            }
            if (!subscribed) {
                actual.onSubscribe(Operators.emptySubscription());
            }
            onError(Exceptions.unwrap(fatal));
        }

        @Override
        public Context currentContext() {
            return actual.currentContext();
        }

        @Override
        public void onSubscribe(Subscription subscription) {
            source = subscription;
            subscribed = true;
            actual.onSubscribe(this);
        }

        @Override
        public void onNext(T row) {
            try {
                actual.onNext(row);
            } catch (Throwable fatal) {
                crash(fatal);
            }
        }

        @Override
        public void onError(Throwable failure) {
            if (!ended.getAndSet(true)) {
                actual.onError(failure);
            }
        }

        @Override
        public void onComplete() {
            if (!ended.getAndSet(true)) {
                actual.onComplete();
            }
        }

        @Override
        public void request(long count) {
            try {
                source.request(count);
            } catch (Throwable fatal) {
                crash(fatal);
            }
        }

        @Override
        public void cancel() {
            source.cancel();
        }
    }
}
