package dev.enlist.sql.internal.exec;

import dev.enlist.sql.StatementResult;
import dev.enlist.sql.internal.mapping.DecodingRow;
import dev.enlist.sql.internal.mapping.Mappers;
import dev.enlist.sql.internal.mapping.RowMapper;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.tx.internal.entry.Enlistment;
import dev.enlist.tx.internal.row.RowCopy;
import dev.enlist.tx.internal.stream.Spool;
import io.r2dbc.spi.Row;
import java.util.List;
import java.util.concurrent.CancellationException;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;
import reactor.core.Disposable;
import reactor.core.Disposables;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;
import reactor.util.context.ContextView;

/**
 * One subscription to {@code results()}. Each result has a spool of its own. The connection pauses for a result that is
 * being read or has not been requested yet. It never pauses for a result that was emitted and whose rows nobody has
 * subscribed to.
 */
public final class ResultStream extends SqlCommand {

    private static final int NOT_BUFFERING = 0;

    /**
     * The most bytes held for a result that is not being read. In memory, rows can take twice their size on the wire.
     */
    private static final long MOST_HELD_BYTES = Runtime.getRuntime().maxMemory() / 4;

    private final Mappers mappers;
    private final List<@Nullable RowMapper<?>> stepMappers;
    private final int maxHeldRows;
    private final Spool<StreamedResult> results = new Spool<>();
    private final RowScale scale = new RowScale();
    private final Disposable.Swap running = Disposables.swap();

    private volatile @Nullable StreamedResult current;
    private volatile Spool<?> full = results;
    private volatile int bufferLimit = NOT_BUFFERING;
    private volatile boolean cancelled;

    private ResultStream(
            DatabaseConfig config,
            ContextView context,
            List<BoundSql> statements,
            List<@Nullable RowMapper<?>> stepMappers) {
        super(config, statements);
        this.mappers = config.mappers();
        this.stepMappers = stepMappers;
        this.maxHeldRows = Enlistment.maxHeldItems(context);
    }

    /**
     * The results, for one subscriber.
     *
     * @param stepMappers for each statement, the mapper of its step if that has one
     */
    public static Flux<StatementResult> start(
            DatabaseConfig config,
            ContextView context,
            List<BoundSql> statements,
            List<@Nullable RowMapper<?>> stepMappers) {
        ResultStream stream = new ResultStream(config, context, statements, stepMappers);
        Flux<StatementResult> items = stream.results
                .items(StreamedResult::holdUnlessClaimed)
                .<StatementResult>map(StreamedResult::handOver)
                .doOnCancel(stream::cancel);
        return Flows.startAfterSubscription(items, () -> stream.running.replace(config.submit(context, stream)));
    }

    private void cancel() {
        cancelled = true;
        stopUnlessBeingRead();
    }

    /**
     * Stops a cancelled batch, unless the current result was handed over and its reader has not cancelled. After
     * {@code results().next()}, that one result can still be read to its end.
     */
    private void stopUnlessBeingRead() {
        if (cancelled) {
            StreamedResult result = current;
            if (result == null || !result.handedOver || result.left) {
                if (result != null) {
                    result.rows.discard();
                }
                running.dispose();
            }
        }
    }

    private StreamedResult resultOf(int statement) {
        StreamedResult result = current;
        if (result == null) {
            result = new StreamedResult(statement);
            current = result;
            // Read bufferLimit and cancelled after writing current. bufferRemainingRows and cancel write their field
            // first and then read current, so at least one side sees the other's write.
            if (bufferLimit != NOT_BUFFERING) {
                result.rows.bufferRemainingRows(bufferLimit);
            }
            results.offer(result);
            stopUnlessBeingRead();
        }
        return result;
    }

    /** What the rows will be mapped to is known only if the step has a mapper. */
    @Override
    public boolean readsParts(int statement) {
        RowMapper<?> mapper = stepMappers.get(statement);
        return mapper != null
                && new Mapping<>(mapper, statements().get(statement).sql()).readsParts();
    }

    @Override
    protected boolean onRow(int statement, Row row) {
        StreamedResult result = resultOf(statement);
        if (isAbandoned() || result.rows.isDiscarding()) {
            if (cancelled && result.count.currentSubscriberCount() == 0) {
                // The result was handed over but never read, and its rows are being dropped, so stop the batch.
                running.dispose();
            }
            return true;
        }
        Row read = scale.put(row, true);
        Row copy = read instanceof DecodingRow own ? own.detach() : RowCopy.of(read, row.getMetadata());
        long bytes = scale.takeOff(copy);
        boolean room = result.rows.offer(copy, bytes);
        // Many results of a few wide rows each must pause the connection too.
        results.addToLast(bytes);
        if (result.claimed.get() && result.rows.overflow() instanceof RuntimeException overflow) {
            // Fail at once: the subscriber may be waiting for a later statement, and this one may be far from its end.
            throw overflow;
        }
        full = room ? results : result.rows;
        return room && results.hasRoom();
    }

    @Override
    protected void onResult(int statement, long count) {
        // An abandoned command may have dropped rows, so its result stays open until onEnd fails it.
        if (!isAbandoned()) {
            StreamedResult result = resultOf(statement);
            current = null;
            result.rows.end(null);
            var unused = result.count.tryEmitValue(count);
            stopUnlessBeingRead();
        }
    }

    @Override
    protected void onEnd(@Nullable Throwable failure) {
        StreamedResult result = current;
        if (result != null) {
            Throwable cause = failure != null ? failure : new CancellationException("The batch was cancelled.");
            result.rows.end(cause);
            var unused = result.count.tryEmitError(cause);
        }
        // The failure may be the subscriber's own cancellation, which arrives here before it reaches the spool.
        if (!cancelled) {
            results.end(failure);
        }
    }

    @Override
    public void whenRoom(Runnable resume) {
        full.whenRoom(resume);
    }

    @Override
    public boolean mayPause() {
        return true;
    }

    @Override
    public boolean withholdsFailure() {
        StreamedResult result = current;
        if (result == null || !result.claimed.get()) {
            return results.withholdsFailure();
        }
        return !result.rows.hasFailed() && (cancelled ? result.rows : results).withholdsFailure();
    }

    @Override
    public boolean isPaused() {
        return full.isPaused();
    }

    @Override
    public boolean isStalled() {
        return full.isStalled();
    }

    @Override
    public void bufferRemainingRows(int limit) {
        bufferLimit = limit;
        results.bufferRemainingRows(Integer.MAX_VALUE);
        StreamedResult result = current;
        if (result != null) {
            result.rows.bufferRemainingRows(limit);
        }
    }

    @Override
    protected void onAbandon() {
        bufferRemainingRows(maxHeldRows);
    }

    private final class StreamedResult implements StatementResult {

        private final int index;
        private final Spool<Row> rows = new Spool<>(MOST_HELD_BYTES);
        private final Sinks.One<Long> count = Sinks.one();
        private final AtomicBoolean claimed = new AtomicBoolean();
        private volatile boolean handedOver;
        private volatile boolean left;

        StreamedResult(int index) {
            this.index = index;
        }

        StreamedResult handOver() {
            handedOver = true;
            return this;
        }

        /**
         * Buffers the rows instead of pausing the connection, unless they have a subscriber. This must wait until the
         * subscriber of {@code results()} has received this result, or a driver would empty its buffers into the spool
         * in the meantime.
         */
        void holdUnlessClaimed() {
            if (!claimed.get()) {
                rows.bufferRemainingRows(maxHeldRows);
                // Another thread may have claimed it meanwhile.
                if (claimed.get()) {
                    pace();
                }
            }
        }

        private void pace() {
            rows.relax();
            if (bufferLimit != NOT_BUFFERING) {
                rows.bufferRemainingRows(bufferLimit);
            }
        }

        @Override
        public int index() {
            return index;
        }

        @Override
        public <T> Flux<T> rows(Class<T> type) {
            return Flux.defer(() -> {
                if (claimed.getAndSet(true)) {
                    return Flux.error(new IllegalStateException("The rows of result " + index + " were subscribed"
                            + " twice. They are read once; collect them into a list to use them again."));
                }
                pace();
                Mapping<T> mapping = new Mapping<>(
                        mappers.forType(type), statements().get(index).sql());
                return rows.items().doOnCancel(this::leave).map(row -> map(mapping, row));
            });
        }

        private <T> T map(Mapping<T> mapping, Row row) {
            try {
                return mapping.map(row);
            } catch (RuntimeException failure) {
                throw show(failure, index, context());
            }
        }

        private void leave() {
            left = true;
            stopUnlessBeingRead();
        }

        @Override
        public Mono<Long> rowsUpdated() {
            // The subscriber may block on the count while it handles this result, so unread rows must not pause the
            // connection.
            return count.asMono().doOnRequest(demand -> holdUnlessClaimed());
        }
    }
}
