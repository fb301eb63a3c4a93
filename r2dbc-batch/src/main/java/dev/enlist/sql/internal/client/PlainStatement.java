package dev.enlist.sql.internal.client;

import dev.enlist.sql.internal.driver.ClientValues;
import io.r2dbc.postgresql.api.PostgresqlResult;
import io.r2dbc.postgresql.api.PostgresqlStatement;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;

/**
 * A client's statement outside any transaction, for as long as only common values are bound to it, by position. That
 * needs no statement of the driver. Any other call makes this object delegate to a {@link LentStatement}.
 */
final class PlainStatement implements PostgresqlStatement {

    private final String sql;
    private final AutoCommitPipeline pipeline;
    private final @Nullable Object[] values;
    private @Nullable LentStatement full;
    private boolean executed;

    /**
     * The result of an {@code execute()} that was called before {@link #full} was created. Options that are set later
     * must not change that result.
     */
    private @Nullable Flux<PostgresqlResult> earlier;

    PlainStatement(String sql, int parameters, AutoCommitPipeline pipeline) {
        this.sql = sql;
        this.pipeline = pipeline;
        this.values = new Object[parameters];
    }

    private LentStatement full() {
        if (full == null) {
            full = new LentStatement(onDriver(values), sql, pipeline);
            earlier = executed ? full.execute() : null;
        }
        return full;
    }

    private PostgresqlStatement onDriver(@Nullable Object[] bound) {
        PostgresqlStatement statement = pipeline.connection.createStatement(sql);
        for (int i = 0; i < bound.length; i++) {
            Object value = bound[i];
            if (value != null) {
                statement.bind(i, value);
            }
        }
        return statement;
    }

    @Override
    public PostgresqlStatement bind(int index, Object value) {
        Object bare = ClientValues.bare(value);
        if (full == null && index >= 0 && index < values.length && pipeline.takesAsItIs(bare)) {
            values[index] = bare;
        } else {
            full().bind(index, value);
        }
        return this;
    }

    @Override
    public PostgresqlStatement bind(String name, Object value) {
        full().bind(name, value);
        return this;
    }

    @Override
    public PostgresqlStatement bindNull(int index, Class<?> type) {
        full().bindNull(index, type);
        return this;
    }

    @Override
    public PostgresqlStatement bindNull(String name, Class<?> type) {
        full().bindNull(name, type);
        return this;
    }

    @Override
    public PostgresqlStatement add() {
        full().add();
        return this;
    }

    @Override
    public PostgresqlStatement fetchSize(int rows) {
        full().fetchSize(rows);
        return this;
    }

    @Override
    public PostgresqlStatement returnGeneratedValues(String... columns) {
        full().returnGeneratedValues(columns);
        return this;
    }

    /** As in the driver, the execution uses the values that are bound at the time of subscription. */
    @Override
    public Flux<PostgresqlResult> execute() {
        if (full != null || Arrays.asList(values).contains(null)) {
            return full().execute();
        }
        executed = true;
        return Flux.defer(() -> {
            @Nullable Object[] now = values.clone();
            return earlier != null
                    ? earlier
                    : Flux.just(new DeferredResult(AutoCommitStatement.run(
                            pipeline, sql, now, Flux.defer(() -> onDriver(now).execute()))));
        });
    }

    @Override
    public String toString() {
        return full().toString();
    }
}
