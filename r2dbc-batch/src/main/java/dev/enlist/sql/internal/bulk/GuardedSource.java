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
final class GuardedSource extends Flux<Record> {

    private final Flux<Record> rows;

    GuardedSource(Publisher<? extends Record> rows) {
        this.rows = Flux.from(rows);
    }

    @Override
    public void subscribe(CoreSubscriber<? super Record> actual) {
        Guard guard = new Guard(actual);
        try {
            rows.subscribe(guard);
        } catch (Throwable fatal) {
            guard.crash(fatal);
        }
    }

    private static final class Guard implements CoreSubscriber<Record>, Subscription {
        private final CoreSubscriber<? super Record> actual;
        private final AtomicBoolean ended = new AtomicBoolean();
        private volatile boolean subscribed;
        private volatile Subscription source = Operators.emptySubscription();

        Guard(CoreSubscriber<? super Record> actual) {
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
        public void onNext(Record row) {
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
