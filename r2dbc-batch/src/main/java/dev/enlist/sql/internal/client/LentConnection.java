package dev.enlist.sql.internal.client;

import dev.enlist.sql.internal.driver.DriverImitation;
import io.r2dbc.postgresql.api.PostgresqlBatch;
import io.r2dbc.postgresql.api.PostgresqlResult;
import io.r2dbc.postgresql.api.PostgresqlStatement;
import io.r2dbc.spi.Batch;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionMetadata;
import io.r2dbc.spi.IsolationLevel;
import io.r2dbc.spi.Statement;
import io.r2dbc.spi.TransactionDefinition;
import io.r2dbc.spi.ValidationDepth;
import io.r2dbc.spi.Wrapped;
import java.time.Duration;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.context.Context;

/** Stands in for the pool's handle outside any transaction, and unwraps to the same connection as the handle. */
final class LentConnection implements Connection, Wrapped<Connection> {

    private final Connection pooled;
    private final AutoCommitPipeline pipeline;

    LentConnection(Connection pooled, AutoCommitPipeline pipeline) {
        this.pooled = pooled;
        this.pipeline = pipeline;
    }

    @Override
    public Statement createStatement(String sql) {
        // Skip the driver's statement and codecs where possible. A closed handle and a null text go to the pool's
        // handle, which must refuse them.
        DriverImitation.Parsed parsed = sql == null || pipeline.isEnded() ? null : DriverImitation.parse(sql);
        return parsed != null && parsed.parameters() > 0 && LentStatement.suitsAlone(sql)
                ? new PlainStatement(sql, parsed.parameters(), pipeline)
                : new LentStatement((PostgresqlStatement) pooled.createStatement(sql), sql, pipeline);
    }

    @Override
    public Batch createBatch() {
        PostgresqlBatch batch = (PostgresqlBatch) pooled.createBatch();
        return new PostgresqlBatch() {
            @Override
            public PostgresqlBatch add(String sql) {
                batch.add(sql);
                return this;
            }

            @Override
            public Flux<PostgresqlResult> execute() {
                return pipeline.inOrder(batch.execute());
            }
        };
    }

    /** Stops using the wire, because direct calls on the driver's connection cannot be kept in order with it. */
    @Override
    public Connection unwrap() {
        pipeline.end();
        return (Connection) ((Wrapped<?>) pooled).unwrap();
    }

    @Override
    public Mono<Void> close() {
        return inOrder(pooled.close()).doFirst(pipeline::end);
    }

    @Override
    public Mono<Boolean> validate(ValidationDepth depth) {
        Publisher<Boolean> answer = pooled.validate(depth);
        return Mono.fromDirect(depth == ValidationDepth.LOCAL ? answer : pipeline.inOrder(answer));
    }

    @Override
    public Mono<Void> beginTransaction() {
        return inOrder(pooled.beginTransaction());
    }

    @Override
    public Mono<Void> beginTransaction(TransactionDefinition definition) {
        return inOrder(pooled.beginTransaction(definition));
    }

    @Override
    public Mono<Void> commitTransaction() {
        return inOrder(pooled.commitTransaction());
    }

    @Override
    public Mono<Void> rollbackTransaction() {
        return inOrder(pooled.rollbackTransaction());
    }

    @Override
    public Mono<Void> createSavepoint(String name) {
        return inOrder(pooled.createSavepoint(name));
    }

    @Override
    public Mono<Void> releaseSavepoint(String name) {
        return inOrder(pooled.releaseSavepoint(name));
    }

    @Override
    public Mono<Void> rollbackTransactionToSavepoint(String name) {
        return inOrder(pooled.rollbackTransactionToSavepoint(name));
    }

    @Override
    public Mono<Void> setAutoCommit(boolean autoCommit) {
        return inOrder(pooled.setAutoCommit(autoCommit));
    }

    @Override
    public Mono<Void> setLockWaitTimeout(Duration timeout) {
        return inOrder(pooled.setLockWaitTimeout(timeout));
    }

    @Override
    public Mono<Void> setStatementTimeout(Duration timeout) {
        return inOrder(pooled.setStatementTimeout(timeout));
    }

    @Override
    public Mono<Void> setTransactionIsolationLevel(IsolationLevel level) {
        return inOrder(pooled.setTransactionIsolationLevel(level));
    }

    @Override
    public boolean isAutoCommit() {
        return pooled.isAutoCommit();
    }

    @Override
    public ConnectionMetadata getMetadata() {
        return pooled.getMetadata();
    }

    @Override
    public IsolationLevel getTransactionIsolationLevel() {
        return pooled.getTransactionIsolationLevel();
    }

    /**
     * Makes the call in order, even if the subscriber cancels while it waits: a cancelled {@code close} would leak the
     * connection.
     */
    private Mono<Void> inOrder(Publisher<Void> call) {
        return Mono.create(sink ->
                pipeline.inOrder(call).subscribe(null, sink::error, sink::success, Context.of(sink.contextView())));
    }

    @Override
    public String toString() {
        return pooled.toString();
    }
}
