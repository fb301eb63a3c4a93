package dev.enlist.sql.internal.client;

import dev.enlist.sql.internal.pipeline.ClientStatements;
import dev.enlist.tx.internal.failure.Failures;
import dev.enlist.tx.internal.stream.Spool;
import io.r2dbc.postgresql.api.PostgresqlResult;
import io.r2dbc.spi.R2dbcException;
import io.r2dbc.spi.Result;
import java.util.List;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.FluxSink;

/** One execution outside any transaction, in a flight of its own. As in the driver, cancelling only drops its rows. */
final class AutoCommitStatement extends ClientStatements {

    private final Spool<Result.Segment> spool = new Spool<>();
    private final FluxSink<AutoCommitStatement> answered;

    /**
     * Whether the text has no parameters, which the driver would send as a simple query. The count then comes only
     * after the commit, and a failure is a segment of the result.
     */
    private final boolean simple;

    private Result.@Nullable Segment count;
    private boolean begun;

    /** Whether the client has the result and may read it even if it cancels {@code execute()}. */
    private volatile boolean clients;

    private AutoCommitStatement(
            AutoCommitPipeline pipeline,
            String sql,
            @Nullable Object[] values,
            FluxSink<AutoCommitStatement> answered) {
        super(pipeline.config, List.of(execution(sql, values)));
        this.answered = answered;
        this.simple = values.length == 0;
    }

    /**
     * Runs the statement on the wire and gives its one result, or falls back to {@code byDriver} if the connection is
     * not free.
     */
    static Flux<PostgresqlResult> run(
            AutoCommitPipeline pipeline, String sql, @Nullable Object[] values, Flux<PostgresqlResult> byDriver) {
        return Flux.<AutoCommitStatement>create(sink -> {
                    AutoCommitStatement statement = new AutoCommitStatement(pipeline, sql, values, sink);
                    sink.onCancel(statement::cancelled);
                    pipeline.send(statement, () -> {
                        if (sink.isCancelled()) {
                            byDriver.concatMap(PostgresqlResult::getRowsUpdated)
                                    .onErrorComplete()
                                    .subscribe();
                        }
                        sink.complete();
                    });
                })
                .map(AutoCommitStatement::handOver)
                .switchIfEmpty(byDriver);
    }

    private PostgresqlResult handOver() {
        clients = simple;
        return new SegmentResult(spool.items());
    }

    private void cancelled() {
        if (!clients) {
            spool.discard();
        }
    }

    @Override
    protected boolean take(int execution, Result.Segment segment) {
        if (simple && segment instanceof Result.UpdateCount) {
            count = segment;
            return true;
        }
        begin();
        return spool.offer(segment);
    }

    private void begin() {
        if (!begun) {
            begun = true;
            answered.next(this);
        }
    }

    @Override
    public void whenRoom(Runnable resume) {
        spool.whenRoom(resume);
    }

    @Override
    protected void onEnd(@Nullable Throwable outcome) {
        Throwable failure = outcome != null ? outcome : localFailure();
        if (simple && failure instanceof R2dbcException refusal && !Failures.isConnectionLoss(refusal)) {
            end(new SegmentResult.Failure(refusal));
        } else if (failure == null) {
            end(count);
        } else if (begun) {
            spool.end(failure);
            answered.complete();
        } else if (!answered.isCancelled()) {
            answered.error(failure);
        }
    }

    private void end(Result.@Nullable Segment last) {
        begin();
        if (last != null) {
            spool.offer(last);
        }
        spool.end(null);
        answered.complete();
    }
}
