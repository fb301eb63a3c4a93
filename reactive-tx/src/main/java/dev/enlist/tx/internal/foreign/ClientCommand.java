package dev.enlist.tx.internal.foreign;

import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.TransactionException;
import dev.enlist.tx.internal.entry.Enlistment;
import dev.enlist.tx.internal.row.Segments;
import dev.enlist.tx.internal.text.SqlFacts;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.spi.client.ClientAnswers;
import dev.enlist.tx.spi.wire.TextSettings;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.Result;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.FluxSink;
import reactor.core.publisher.Mono;
import reactor.util.context.ContextView;

/**
 * One call of a client's {@code execute()}. The command reads all the driver's results itself and emits a
 * {@link StagedResult} for each, whatever the client does with those. Each staged result ends when the next begins. The
 * last ends only when the command is finished, so that a failure has doomed the transaction before the client can
 * swallow it.
 */
final class ClientCommand extends ClientAnswers {

    /** Makes the client's calls on the real connection. */
    interface Replay {
        Publisher<? extends Result> apply(Connection connection, TextSettings settings);
    }

    private static final int PREFETCH = 64;

    final int maxHeldItems;

    private final Lender lender;
    private final ContextView context;
    private final String sql;
    private final List<@Nullable Object> values;
    private final Replay replay;
    private final FluxSink<StagedResult> results;
    private final AtomicReference<@Nullable Throwable> localFailure = new AtomicReference<>();

    /** Rows in results that nobody has subscribed to. */
    private final AtomicInteger unread = new AtomicInteger();

    private volatile @Nullable StagedResult current;

    /** The result that takes a wire's segments; null while they are dropped. */
    private @Nullable StagedResult filling;

    private volatile boolean buffering;
    private volatile boolean unwanted;
    private int resultCount;
    private long rowCount;

    ClientCommand(
            Lender lender,
            ContextView context,
            String sql,
            List<@Nullable Object> values,
            Replay replay,
            FluxSink<StagedResult> results) {
        this.lender = lender;
        this.context = context;
        this.sql = sql;
        this.values = values;
        this.replay = replay;
        this.results = results;
        this.maxHeldItems = Enlistment.maxHeldItems(context);
    }

    @Override
    public String sql() {
        return sql;
    }

    @Override
    public List<? extends @Nullable Object> values() {
        return values;
    }

    @Override
    public long rowCount() {
        return rowCount;
    }

    @Override
    public int statementCount() {
        return resultCount;
    }

    @Override
    protected TextSettings settingsAfter() {
        TextSettings settings = settings();
        if (lender.source.isPostgres()) {
            for (SqlFacts statement : SqlFacts.allOf(sql, Syntax.POSTGRESQL)) {
                settings = settings.after(statement, sql, values.toArray());
            }
        }
        return settings;
    }

    @Override
    public Publisher<Void> runOn(Connection connection) {
        lender.learnFrom(connection);
        boolean wasInTransaction = lender.source.isInTransaction(connection);
        return Flux.from(replay.apply(connection, settings()))
                .concatMap(this::read)
                .then(Mono.fromRunnable(() -> {
                    if (wasInTransaction && !lender.source.isInTransaction(connection)) {
                        throw new ScopeViolationException(
                                "A client's statement ended the transaction on the server, so the"
                                        + " work before it may have been committed. Leave COMMIT and ROLLBACK to the scope.");
                    }
                }));
    }

    private Flux<?> read(Result result) {
        resultCount++;
        StagedResult staged = stage(true);
        if (staged == null) {
            return Flux.from(result.getRowsUpdated()).doOnNext(count -> rowCount += count);
        }
        if (lender.source.syntax() == Syntax.H2) {
            // H2's filter() has no effect on map(), but its results can be read twice.
            return readRows(result, staged)
                    .thenMany(result.getRowsUpdated())
                    .doOnNext(count -> staged.note(new Segments.Count(count)));
        }
        // Only map() tells an error from a notice, and a result can be read only once. So the filter collects the
        // segments that are not rows.
        Result tapped = result.filter(segment -> {
            if (segment instanceof Result.RowSegment) {
                return true;
            }
            staged.note(segment);
            return segment instanceof Result.Message;
        });
        return readRows(tapped, staged);
    }

    private static Flux<?> readRows(Result result, StagedResult staged) {
        return Flux.from(result.map((row, metadata) -> staged.row(new Segments.RowOf(row, metadata))))
                .concatMap(room -> room ? Mono.empty() : Mono.create(sink -> staged.whenRoom(sink::success)), PREFETCH);
    }

    @Override
    public void nextResult() {
        filling = stage(false);
    }

    @Override
    public boolean take(Result.Segment segment) {
        StagedResult staged = filling;
        if (staged == null) {
            return true;
        } else if (segment instanceof Segments.RowOf row) {
            return staged.row(row);
        }
        staged.note(segment);
        return true;
    }

    @Override
    public void whenRoom(Runnable resume) {
        Objects.requireNonNull(filling).whenRoom(resume);
    }

    /**
     * Ends the previous result and emits the next. Returns null if nobody wants the next result, or the previous result
     * has a failure to report.
     *
     * @param fleeting whether its rows are valid only while they are offered
     */
    private @Nullable StagedResult stage(boolean fleeting) {
        if (unwanted || isSpoiled()) {
            return null;
        }
        StagedResult previous = current;
        if (previous != null) {
            previous.flush();
            if (isSpoiled()) {
                return null;
            }
            previous.end(null);
        }
        StagedResult next = new StagedResult(this, fleeting);
        current = next;
        // A concurrent abandon() or wantNoMoreResults() may have acted on the previous result and missed this one.
        if (isAbandoned()) {
            next.discard();
        }
        if (unwanted) {
            next.withdraw();
        }
        results.next(next);
        return next;
    }

    private boolean isSpoiled() {
        return isAbandoned() || localFailure.get() != null;
    }

    /**
     * Called when the client cancels, as {@code Mono.from} does after one result. The client may still read the results
     * that it has received.
     */
    void wantNoMoreResults() {
        unwanted = true;
        StagedResult last = current;
        if (last != null) {
            last.withdraw();
        }
    }

    /**
     * Adds to the count of rows in unread results, or subtracts if negative. Returns whether the count is within the
     * limit.
     */
    boolean holdUnread(int rows) {
        return unread.addAndGet(rows) <= maxHeldItems;
    }

    void failLocally(Throwable failure) {
        if (localFailure.compareAndSet(null, failure)) {
            failedLocally();
        }
    }

    /**
     * Dooms the transaction when a client's function fails on a held row, which can be after the command has finished.
     */
    void doom(Throwable failure) {
        Enlistment.doom(context, failure);
    }

    void count(long rows) {
        rowCount += rows;
    }

    boolean isBuffering() {
        return buffering;
    }

    @Override
    public @Nullable Throwable localFailure() {
        return localFailure.get();
    }

    @Override
    public void finish(@Nullable Throwable outcome) {
        StagedResult last = current;
        Throwable failure = outcome;
        if (failure == null && last != null) {
            last.flush();
            failure = isAbandoned()
                    ? new TransactionException("The statement was abandoned, and its result is incomplete.")
                    : localFailure.get();
            if (failure != null) {
                doom(failure);
            }
        }
        // A driver reports a failure inside the result. If nobody is reading that result, also fail the stream of
        // results.
        boolean reported = last != null && last.reportsFailure();
        if (last != null) {
            last.end(failure);
        }
        if (failure == null || reported) {
            results.complete();
        } else if (!results.isCancelled()) {
            results.error(failure);
        }
    }

    @Override
    public boolean mayPause() {
        return true;
    }

    @Override
    public boolean withholdsFailure() {
        StagedResult last = current;
        return last != null && last.withholdsFailure();
    }

    @Override
    public boolean isPaused() {
        StagedResult last = current;
        return last != null && last.isPaused();
    }

    @Override
    public boolean isStalled() {
        StagedResult last = current;
        return last != null && last.isStalled();
    }

    @Override
    public void bufferRemainingRows(int limit) {
        buffering = true;
        StagedResult last = current;
        if (last != null) {
            last.bufferRemainingRows();
        }
    }

    @Override
    protected void onAbandon() {
        StagedResult last = current;
        if (last != null) {
            last.discard();
        }
    }
}
