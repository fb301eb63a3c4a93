package dev.enlist.tx.internal.foreign;

import dev.enlist.tx.TransactionException;
import dev.enlist.tx.internal.row.Segments;
import dev.enlist.tx.internal.stream.Spool;
import io.r2dbc.spi.Result.Segment;
import io.r2dbc.spi.Result.UpdateCount;
import java.util.ArrayDeque;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;

/**
 * One result on its way to a client. If the client is reading before the driver's first segment comes, its function
 * sees the driver's own rows. Otherwise the rows are held until the client asks for them, as copies unless they are a
 * wire's lasting rows.
 */
final class StagedResult {

    /** Turns a segment into the client's item, or into null to skip it. */
    interface Reader extends Function<Segment, @Nullable Object> {}

    private record Held(Segment segment) {}

    private final ClientCommand execution;
    private final Spool<Object> spool = new Spool<>();
    private final AtomicReference<@Nullable Reader> reader = new AtomicReference<>();
    private final AtomicBoolean claimed = new AtomicBoolean();
    private final AtomicInteger unread = new AtomicInteger();

    /**
     * Counts and messages wait here for a later row or for success, as they may turn out to be part of a failed
     * statement's answer.
     */
    private final ArrayDeque<Segment> pending = new ArrayDeque<>(2);

    private volatile boolean cancelled;
    private volatile boolean reported;
    private boolean hasRows;
    private boolean started;
    private @Nullable Reader live;

    StagedResult(ClientCommand execution, boolean fleeting) {
        this.started = !fleeting;
        this.execution = execution;
        // The result may never be read, so it must not pause the lane. The ClientCommand limits the rows of all its
        // unread results together.
        spool.bufferRemainingRows(Integer.MAX_VALUE);
    }

    /** Claims the result for the client. Returns false if it has been withdrawn. */
    boolean handOver() {
        return !claimed.getAndSet(true);
    }

    /** Discards the result, unless it has been handed to the client. */
    void withdraw() {
        if (!claimed.getAndSet(true)) {
            discard();
        }
    }

    /** The items, for one subscriber. */
    Flux<Object> read(Reader function) {
        return Flux.defer(() -> {
            if (!reader.compareAndSet(null, function)) {
                return Flux.error(new IllegalStateException("A Result can be consumed only once."));
            }
            execution.holdUnread(-unread.getAndSet(0));
            spool.relax();
            if (execution.isBuffering()) {
                bufferRemainingRows();
            }
            return spool.items().doOnCancel(() -> cancelled = true).handle((item, sink) -> {
                Object value = item instanceof Held held ? readHeld(function, held.segment()) : item;
                if (value != null) {
                    sink.next(value);
                }
            });
        });
    }

    private @Nullable Object readHeld(Reader function, Segment segment) {
        try {
            return function.apply(segment);
        } catch (Throwable failure) {
            reported = true;
            // failLocally counts when the flight lands, even if COMMIT is already queued. doom covers a flight that has
            // landed already.
            execution.failLocally(failure);
            execution.doom(failure);
            throw failure;
        }
    }

    /** Whether the result's subscriber will be told of a failure, or has been told. */
    boolean reportsFailure() {
        return reported || (reader.get() != null && !cancelled);
    }

    /** Takes a row while it is valid, and says whether there is room for more. */
    boolean row(Segments.RowOf row) {
        hasRows = true;
        execution.count(1);
        flush();
        offer(row);
        return spool.hasRoom();
    }

    /** Takes a segment that is not a row. */
    void note(Segment segment) {
        if (segment instanceof UpdateCount update && !hasRows) {
            execution.count(update.value());
        }
        if (spool.isDiscarding()) {
            return;
        }
        try {
            pending.add(Segments.detach(segment));
        } catch (RuntimeException failure) {
            fail(failure);
        }
        // Only the latest message can be the failure, and a procedure may send any number of notices.
        if (pending.size() > 2) {
            offer(pending.remove());
        }
    }

    /** Passes on the counts and messages so far. */
    void flush() {
        for (Segment next = pending.poll(); next != null; next = pending.poll()) {
            offer(next);
        }
    }

    private void offer(Segment segment) {
        if (spool.isDiscarding()) {
            return;
        }
        if (!started) {
            // Decided once, so that the client's function is never called out of order or by two threads.
            started = true;
            live = reader.get();
        }
        Object item;
        try {
            item = live != null ? live.apply(segment) : hold(segment);
        } catch (Throwable failure) {
            fail(failure);
            return;
        }
        if (item != null) {
            spool.offer(item);
        }
        Throwable overflow = spool.overflow();
        if (overflow != null) {
            fail(overflow);
        }
    }

    private Held hold(Segment segment) {
        if (reader.get() == null && !(segment instanceof UpdateCount)) {
            boolean fits = execution.holdUnread(1);
            unread.incrementAndGet();
            if (!fits) {
                throw new TransactionException("More than " + execution.maxHeldItems + " rows had to be held in"
                        + " memory, because nothing had subscribed to their Result. Consume each Result as it is"
                        + " emitted, as flatMap does, or raise maxHeldItems on the scope.");
            }
        }
        return new Held(Segments.detach(segment));
    }

    private void fail(Throwable failure) {
        execution.failLocally(failure);
        discard();
    }

    /** Runs the task when the producer may go on. */
    void whenRoom(Runnable resume) {
        spool.whenRoom(resume);
    }

    /** Whether the client has yet to take this result, or to read the rows that come before its failure. */
    boolean withholdsFailure() {
        return !claimed.get() || (reader.get() != null && !reported && spool.withholdsFailure());
    }

    boolean isPaused() {
        return spool.isPaused();
    }

    boolean isStalled() {
        return spool.isStalled();
    }

    void bufferRemainingRows() {
        if (reader.get() != null) {
            spool.bufferRemainingRows(execution.maxHeldItems);
        }
    }

    void discard() {
        spool.discard();
    }

    void end(@Nullable Throwable failure) {
        spool.end(failure);
    }
}
