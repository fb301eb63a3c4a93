package dev.enlist.tx.internal.stream;

import dev.enlist.tx.TransactionException;
import dev.enlist.tx.internal.context.Crashes;
import dev.enlist.tx.internal.support.Stack;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Subscription;
import reactor.core.CoreSubscriber;
import reactor.core.Exceptions;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Operators;
import reactor.core.publisher.Sinks;
import reactor.util.concurrent.Queues;
import reactor.util.context.Context;

/**
 * The buffer between a connection and one subscriber. The producer pauses while the subscriber is behind by many items
 * or many bytes, which keeps memory flat. After {@link #bufferRemainingRows} the producer does not pause, and the spool
 * grows up to a limit. One thread produces at a time.
 */
public final class Spool<T> {

    private static final int PAUSE_AT = 256;
    private static final int RESUME_AT = PAUSE_AT / 2;
    private static final long PAUSE_AT_BYTES = 2 << 20;
    private static final long RESUME_AT_BYTES = PAUSE_AT_BYTES / 2;
    private static final int NOT_BUFFERING = 0;

    /** Items' bytes are added to {@link HeldBytes} in runs of at least this size. */
    private static final int RUN_BYTES = 64 << 10;

    /** The number of slots by which the queue grows. It is small because most results have one item. */
    private static final int LINK = 16;

    private final Sinks.Many<T> sink = Sinks.unsafe()
            .many()
            .unicast()
            .onBackpressureBuffer(Queues.<T>unbounded(LINK).get());
    private final long mostBytes;
    private final AtomicReference<@Nullable Runnable> paused = new AtomicReference<>();
    private volatile int limit = NOT_BUFFERING;
    private volatile boolean discarding;
    private volatile boolean progressed;
    private volatile boolean failed;
    private volatile boolean cancelled;
    private volatile @Nullable Throwable overflow;

    // Only the producer writes these.
    private volatile long offered;
    private volatile @Nullable HeldBytes heldBytes;
    private long uncountedBytes;

    /** The number of items that the subscriber has taken. Only the subscriber writes this field. */
    private volatile long taken;

    /** A spool whose only limit, once it buffers the rest, is on its items. */
    public Spool() {
        this(Long.MAX_VALUE);
    }

    /** A spool that also overflows when it holds more than {@code mostBytes}. */
    public Spool(long mostBytes) {
        this.mostBytes = Math.max(mostBytes, 2 * PAUSE_AT_BYTES);
    }

    /** The items, for one subscriber. Cancelling discards the rest; it does not stop the producer. */
    public Flux<T> items() {
        return items(item -> {});
    }

    /**
     * Like {@link #items()}, with a listener that gets each item after the subscriber's {@code onNext} has returned.
     */
    public Flux<T> items(Consumer<? super T> delivered) {
        return new Flux<T>() {
            @Override
            public void subscribe(CoreSubscriber<? super T> subscriber) {
                sink.asFlux().subscribe(new Outlet(subscriber, delivered));
            }
        };
    }

    /** Adds an item, and says whether there is room for more. If not, the producer should call {@link #whenRoom}. */
    public boolean offer(T item) {
        return offer(item, 0);
    }

    /** Like {@link #offer(Object)}, for an item whose approximate size in bytes is known. */
    public boolean offer(T item, long bytes) {
        if (discarding) {
            return true;
        }
        long position = offered + 1;
        offered = position;
        long held = position - taken;
        int most = limit;
        if (most != NOT_BUFFERING && held > Math.max(most, 2 * PAUSE_AT)) {
            overflow = new TransactionException("More than " + most + " rows of a result had to be held in memory,"
                    + " because its subscriber was not reading them and other work needed the connection. Finish"
                    + " reading before the next statement, read in pages, or raise maxHeldItems on the scope.");
            discard();
            return true;
        }
        // The new item's own bytes are not counted yet, so that a single item of any size passes.
        if (most != NOT_BUFFERING && held > 1 && bytes() > mostBytes) {
            overflow = new TransactionException("More than " + (mostBytes >> 20) + " MB of a result had to be held in"
                    + " memory, because its rows were not being read. Read each result as it is emitted and before the"
                    + " next statement, read in pages, or enlarge the heap.");
            discard();
            return true;
        }
        var unused = sink.tryEmitNext(item);
        addToLast(bytes);
        return hasRoom();
    }

    /** Adds bytes to the size of the last item offered. They count until that item is taken. */
    public void addToLast(long bytes) {
        if (taken == offered) {
            uncountedBytes = 0;
            return;
        }
        uncountedBytes += bytes;
        if (uncountedBytes >= RUN_BYTES && !discarding) {
            HeldBytes known = heldBytes;
            HeldBytes counted = known != null ? known : new HeldBytes();
            counted.add(offered, uncountedBytes);
            heldBytes = counted;
            uncountedBytes = 0;
        }
    }

    /** Whether the producer may go on. */
    public boolean hasRoom() {
        return hasRoom(PAUSE_AT, PAUSE_AT_BYTES);
    }

    /** Whether items are being dropped, so that making them would be wasted. */
    public boolean isDiscarding() {
        return discarding;
    }

    /** Runs the task once, on any thread, as soon as there is room again. */
    public void whenRoom(Runnable resume) {
        paused.set(resume);
        // The subscriber may have caught up between the producer's offer and now.
        resumeIfRoom();
    }

    /** Completes as soon as there is room again. */
    public Mono<Void> room() {
        return Mono.create(sink -> whenRoom(sink::success));
    }

    /** Feeds the spool from a publisher, which is read at the subscriber's pace and never cancelled. */
    public Mono<Void> fill(Flux<? extends T> source) {
        return Mono.create(done -> source.concatMap(item -> offer(item) ? Mono.empty() : room(), 0)
                .subscribe(null, done::error, done::success));
    }

    /** Stops pausing the producer. Past the limit, items are dropped and the subscriber gets an error. */
    public void bufferRemainingRows(int maxItems) {
        limit = maxItems;
        resumeIfRoom();
    }

    /** Undoes {@link #bufferRemainingRows}: the producer again pauses when the subscriber is behind. */
    public void relax() {
        limit = NOT_BUFFERING;
    }

    /** Drops all further items. */
    public void discard() {
        discarding = true;
        resumeIfRoom();
    }

    /** Whether the producer waits for the subscriber. */
    public boolean isPaused() {
        return paused.get() != null;
    }

    /** Whether the producer is paused, and the subscriber has taken nothing since this was last asked. */
    public boolean isStalled() {
        boolean moved = progressed;
        progressed = false;
        return !moved && isPaused();
    }

    /** The error that the subscriber gets because the limit was passed, if it was. */
    public @Nullable Throwable overflow() {
        return overflow;
    }

    /** Signals completion or the failure, after the items that are still held. */
    public void end(@Nullable Throwable failure) {
        Throwable error = failure != null ? failure : overflow;
        var unused = error == null ? sink.tryEmitComplete() : sink.tryEmitError(error);
    }

    /** Whether a failure would have to follow items to a subscriber that has neither had one nor cancelled. */
    public boolean withholdsFailure() {
        return offered > 0 && !failed && !cancelled;
    }

    /** Whether the subscriber has been given a failure. */
    public boolean hasFailed() {
        return failed;
    }

    private boolean hasRoom(int items, long bytes) {
        return (offered - taken < items && bytes() < bytes) || limit != NOT_BUFFERING || discarding;
    }

    private long bytes() {
        HeldBytes counted = heldBytes;
        return counted == null ? 0 : counted.after(taken);
    }

    private void take() {
        long position = taken + 1;
        taken = position;
        if (!progressed) {
            progressed = true;
        }
        resumeIfRoom();
    }

    private void resumeIfRoom() {
        if (paused.get() != null && hasRoom(RESUME_AT, RESUME_AT_BYTES)) {
            Runnable resume = paused.getAndSet(null);
            if (resume != null) {
                Stack.run(resume);
            }
        }
    }

    /** Counts what the subscriber takes. It offers no fusion, by which items would leave the queue uncounted. */
    private final class Outlet implements CoreSubscriber<T>, Subscription {

        private final CoreSubscriber<? super T> actual;
        private final Consumer<? super T> delivered;
        private Subscription queue = Operators.emptySubscription();

        Outlet(CoreSubscriber<? super T> actual, Consumer<? super T> delivered) {
            this.actual = actual;
            this.delivered = delivered;
        }

        @Override
        public Context currentContext() {
            return actual.currentContext();
        }

        @Override
        public void onSubscribe(Subscription subscription) {
            queue = subscription;
            actual.onSubscribe(this);
        }

        @Override
        public void onNext(T item) {
            take();
            try {
                actual.onNext(item);
            } catch (Throwable fatal) {
                // If this error were thrown into the sink, the sink's drain loop would stop for good and signal no end.
                cancel();
                if (!Crashes.end(currentContext(), fatal)) {
                    actual.onError(Exceptions.unwrap(fatal));
                }
            }
            delivered.accept(item);
        }

        @Override
        public void onError(Throwable failure) {
            failed = true;
            actual.onError(failure);
        }

        @Override
        public void onComplete() {
            actual.onComplete();
        }

        @Override
        public void request(long count) {
            queue.request(count);
        }

        @Override
        public void cancel() {
            cancelled = true;
            discard();
            queue.cancel();
        }
    }
}
