package dev.enlist.sql.internal.exec;

import dev.enlist.sql.internal.mapping.RowMapper;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.tx.internal.entry.Enlistment;
import dev.enlist.tx.internal.stream.HeapReserve;
import dev.enlist.tx.internal.stream.Spool;
import io.r2dbc.spi.Row;
import java.util.List;
import org.jspecify.annotations.Nullable;
import reactor.core.Disposable;
import reactor.core.Disposables;
import reactor.core.publisher.Flux;
import reactor.util.context.ContextView;

/**
 * One subscription to {@code stream()}. In a transaction on the pipelined path it is a series of commands, one for each
 * piece of a cursor. Otherwise it is one command that pauses its connection for a slow subscriber.
 */
public final class RowStream<T> {

    private final DatabaseConfig config;
    private final ContextView context;
    private final List<BoundSql> statement;
    private final Mapping<T> mapping;
    private final boolean showsRow;
    private final RowScale scale = new RowScale();
    private final Spool<T> spool = new Spool<>();
    private final @Nullable Cursor cursor;
    private final Disposable.Swap running = Disposables.swap();

    private RowStream(DatabaseConfig config, ContextView context, List<BoundSql> statement, RowMapper<T> mapper) {
        this.config = config;
        this.context = context;
        this.statement = statement;
        this.mapping = new Mapping<>(mapper, statement.get(0).sql());
        this.showsRow = mapper.showsRow();
        this.cursor = Enlistment.inTransaction(context) ? new Cursor() : null;
    }

    /** The rows, for one subscriber. The statement is submitted once that subscriber can take them. */
    public static <T> Flux<T> start(
            DatabaseConfig config, ContextView context, List<BoundSql> statement, RowMapper<T> mapper) {
        RowStream<T> stream = new RowStream<>(config, context, statement, mapper);
        return Flows.startAfterSubscription(stream.spool.items().doOnCancel(stream.running::dispose), stream::fetch);
    }

    private void fetch() {
        if (running.isDisposed()) {
            closeCursor();
        } else {
            running.replace(config.submit(context, new Piece()));
        }
    }

    private boolean offer(Row row) {
        T item = mapping.map(scale.put(row, !showsRow));
        return spool.offer(item, scale.takeOff(item));
    }

    private void closeCursor() {
        if (cursor != null) {
            cursor.close();
        }
    }

    private final class Piece extends SqlCommand {

        private volatile @Nullable HeapReserve reserve;

        Piece() {
            super(config, statement);
        }

        @Override
        public @Nullable Cursor cursor() {
            return cursor;
        }

        @Override
        public boolean readsParts(int statement) {
            return mapping.readsParts();
        }

        @Override
        protected boolean onRow(int index, Row row) {
            HeapReserve watched = reserve;
            if (watched != null && !spool.isDiscarding()) {
                watched.check();
            }
            boolean room = running.isDisposed() || isAbandoned() || offer(row);
            if (spool.overflow() instanceof RuntimeException overflow) {
                throw overflow;
            }
            return room;
        }

        @Override
        public void whenRoom(Runnable resume) {
            spool.whenRoom(resume);
        }

        @Override
        public boolean mayPause() {
            return true;
        }

        @Override
        public boolean isBounded() {
            return cursor != null;
        }

        @Override
        public boolean mayPassSavepoint() {
            return cursor != null && cursor.handle() != null && facts(0).leavesNoTrace();
        }

        @Override
        public boolean withholdsFailure() {
            return spool.withholdsFailure();
        }

        @Override
        public boolean isPaused() {
            return spool.isPaused();
        }

        @Override
        public boolean isStalled() {
            return spool.isStalled();
        }

        @Override
        public void bufferRemainingRows(int limit) {
            reserve = reserve != null ? reserve : new HeapReserve();
            // A piece of a cursor is bounded by its own size.
            spool.bufferRemainingRows(cursor != null && cursor.handle() != null ? Integer.MAX_VALUE : limit);
        }

        @Override
        protected void onAbandon() {
            spool.discard();
        }

        @Override
        protected void onEnd(@Nullable Throwable failure) {
            if (failure == null && cursor != null && cursor.hasMore()) {
                spool.relax();
                spool.whenRoom(RowStream.this::fetch);
            } else {
                closeCursor();
                // The failure may be the subscriber's own cancellation, which arrives here before it reaches the spool.
                if (!running.isDisposed()) {
                    spool.end(failure);
                }
            }
        }
    }
}
