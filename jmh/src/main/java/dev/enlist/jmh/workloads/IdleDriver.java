package dev.enlist.jmh.workloads;

import io.r2dbc.spi.Batch;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.ConnectionFactoryMetadata;
import io.r2dbc.spi.ConnectionMetadata;
import io.r2dbc.spi.IsolationLevel;
import io.r2dbc.spi.Result;
import io.r2dbc.spi.Row;
import io.r2dbc.spi.RowMetadata;
import io.r2dbc.spi.Statement;
import io.r2dbc.spi.TransactionDefinition;
import io.r2dbc.spi.ValidationDepth;
import java.time.Duration;
import java.util.function.BiFunction;
import java.util.function.Function;
import java.util.function.Predicate;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Mono;

/** A driver that answers at once and counts, for one caller at a time. */
final class IdleDriver implements ConnectionFactory {

    private static final Mono<Void> DONE = Mono.empty();

    private long statements;
    private long commits;

    private final Mono<Connection> connection = Mono.just(new IdleConnection());
    private final Statement statement = new IdleStatement();

    long statements() {
        return statements;
    }

    long commits() {
        return commits;
    }

    void reset() {
        statements = 0;
        commits = 0;
    }

    @Override
    public Publisher<? extends Connection> create() {
        return connection;
    }

    @Override
    public ConnectionFactoryMetadata getMetadata() {
        return () -> "Idle";
    }

    private static UnsupportedOperationException unused() {
        return new UnsupportedOperationException("The benchmark does not call this");
    }

    private final class IdleStatement implements Statement, Result {

        private final Mono<Result> result = Mono.just(this);
        private final Mono<Long> oneRow = Mono.just(1L);

        @Override
        public Publisher<? extends Result> execute() {
            statements++;
            return result;
        }

        @Override
        public Publisher<Long> getRowsUpdated() {
            return oneRow;
        }

        @Override
        public Statement add() {
            throw unused();
        }

        @Override
        public Statement bind(int index, Object value) {
            throw unused();
        }

        @Override
        public Statement bind(String name, Object value) {
            throw unused();
        }

        @Override
        public Statement bindNull(int index, Class<?> type) {
            throw unused();
        }

        @Override
        public Statement bindNull(String name, Class<?> type) {
            throw unused();
        }

        @Override
        public <T> Publisher<T> map(BiFunction<Row, RowMetadata, ? extends T> mapper) {
            throw unused();
        }

        @Override
        public Result filter(Predicate<Segment> filter) {
            throw unused();
        }

        @Override
        public <T> Publisher<T> flatMap(Function<Segment, ? extends Publisher<? extends T>> mapper) {
            throw unused();
        }
    }

    private final class IdleConnection implements Connection {

        private final Mono<Boolean> valid = Mono.just(true);

        @Override
        public Publisher<Void> beginTransaction() {
            return DONE;
        }

        @Override
        public Publisher<Void> beginTransaction(TransactionDefinition definition) {
            return DONE;
        }

        @Override
        public Publisher<Void> commitTransaction() {
            commits++;
            return DONE;
        }

        @Override
        public Statement createStatement(String sql) {
            return statement;
        }

        @Override
        public Publisher<Void> close() {
            return DONE;
        }

        @Override
        public boolean isAutoCommit() {
            return true;
        }

        @Override
        public Publisher<Void> setAutoCommit(boolean autoCommit) {
            return DONE;
        }

        @Override
        public Publisher<Boolean> validate(ValidationDepth depth) {
            return valid;
        }

        @Override
        public IsolationLevel getTransactionIsolationLevel() {
            return IsolationLevel.READ_COMMITTED;
        }

        @Override
        public Batch createBatch() {
            throw unused();
        }

        @Override
        public ConnectionMetadata getMetadata() {
            throw unused();
        }

        @Override
        public Publisher<Void> createSavepoint(String name) {
            throw unused();
        }

        @Override
        public Publisher<Void> releaseSavepoint(String name) {
            throw unused();
        }

        @Override
        public Publisher<Void> rollbackTransaction() {
            throw unused();
        }

        @Override
        public Publisher<Void> rollbackTransactionToSavepoint(String name) {
            throw unused();
        }

        @Override
        public Publisher<Void> setLockWaitTimeout(Duration timeout) {
            throw unused();
        }

        @Override
        public Publisher<Void> setStatementTimeout(Duration timeout) {
            throw unused();
        }

        @Override
        public Publisher<Void> setTransactionIsolationLevel(IsolationLevel level) {
            throw unused();
        }
    }
}
