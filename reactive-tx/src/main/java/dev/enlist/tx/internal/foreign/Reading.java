package dev.enlist.tx.internal.foreign;

import dev.enlist.tx.TransactionException;
import dev.enlist.tx.internal.stream.HeapReserve;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Subscription;
import reactor.core.CoreSubscriber;
import reactor.core.publisher.Operators;
import reactor.util.context.Context;

/**
 * One subscription to what a client has made of a result. It passes demand and items straight through until it is told to buffer,
 * and then reads the rest into memory. The items are the client's own, so no row is copied.
 */
final class Reading implements CoreSubscriber<Object>, Subscription {

    private final CoreSubscriber<? super Object> actual;
    private final YieldingConnection connection;
    private final AtomicLong demand = new AtomicLong();
    private final AtomicInteger draining = new AtomicInteger();
    private final AtomicInteger size = new AtomicInteger();
    private final HeapReserve reserve = new HeapReserve();
    private final Queue<Object> held = new ConcurrentLinkedQueue<>();

    private volatile Subscription source = Operators.emptySubscription();

    /** Zero until it is told to buffer. */
    private volatile int limit;

    private volatile @Nullable Throwable failure;
    private volatile boolean ended;
    private volatile boolean stopped;
    private volatile boolean dropping;

    Reading(CoreSubscriber<? super Object> actual, YieldingConnection connection) {
        this.actual = actual;
        this.connection = connection;
    }

    boolean isPaused() {
        return limit == 0 && demand.get() == 0;
    }

    void bufferRemainingRows(int maxItems) {
        limit = maxItems;
        source.request(Long.MAX_VALUE);
    }

    @Override
    public Context currentContext() {
        return actual.currentContext();
    }

    @Override
    public void onSubscribe(Subscription subscription) {
        source = subscription;
        actual.onSubscribe(this);
        connection.began(this);
        if (ended || stopped) {
            connection.forget(this);
        } else {
            reportPause();
        }
    }

    private void reportPause() {
        if (isPaused()) {
            connection.mayStall();
        }
    }

    @Override
    public void onNext(Object item) {
        connection.moved();
        if (limit == 0) {
            emit(item);
            reportPause();
        } else if (failure == null && hasRoom()) {
            held.add(item);
            drain();
        } else {
            Operators.onDiscard(item, currentContext());
        }
    }

    /** If there is none, the stream fails after the items that it holds. */
    private boolean hasRoom() {
        String exceeded = size.incrementAndGet() > limit ? "More than " + limit + " rows" : null;
        try {
            reserve.check();
        } catch (OutOfMemoryError full) {
            // The held items are dropped, so that the rest of the application can go on.
            dropping = true;
            drain();
            exceeded = "More rows than fit in the heap";
        }
        if (exceeded != null) {
            failure = new TransactionException(exceeded + " of a result had to be held in memory, because its"
                    + " subscriber was not reading them and other work needed the connection. The statement has run to"
                    + " its end. Read in pages, or give long streams a pool of their own.");
        }
        return exceeded == null;
    }

    private void emit(Object item) {
        if (demand.get() != Long.MAX_VALUE) {
            demand.decrementAndGet();
        }
        actual.onNext(item);
    }

    @Override
    public void onError(Throwable error) {
        failure = error;
        onComplete();
    }

    @Override
    public void onComplete() {
        ended = true;
        connection.forget(this);
        connection.done();
        drain();
    }

    @Override
    public void request(long count) {
        if (Operators.validate(count)) {
            demand.accumulateAndGet(count, Operators::addCap);
            if (limit == 0) {
                source.request(count);
            } else {
                drain();
            }
        }
    }

    @Override
    public void cancel() {
        stopped = true;
        if (!ended) {
            // The driver may go on reading, and nothing tells when it has finished.
            connection.keep();
        }
        connection.forget(this);
        source.cancel();
        drain();
    }

    private void drain() {
        for (int missed = draining.getAndIncrement() == 0 ? 1 : 0; missed != 0; missed = draining.addAndGet(-missed)) {
            while (!held.isEmpty() && (stopped || dropping || demand.get() > 0)) {
                Object item = held.remove();
                size.decrementAndGet();
                if (stopped || dropping) {
                    Operators.onDiscard(item, currentContext());
                } else {
                    emit(item);
                }
            }
            if (ended && !stopped && held.isEmpty()) {
                stopped = true;
                Throwable error = failure;
                if (error == null) {
                    actual.onComplete();
                } else {
                    actual.onError(error);
                }
            }
        }
    }
}
