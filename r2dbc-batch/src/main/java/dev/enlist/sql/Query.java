package dev.enlist.sql;

import dev.enlist.sql.internal.bulk.Bulk;
import dev.enlist.sql.internal.exec.CountCommand;
import dev.enlist.sql.internal.exec.DatabaseConfig;
import dev.enlist.sql.internal.mapping.RecordReader;
import dev.enlist.sql.internal.text.Bindings;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.text.TypedNull;
import io.r2dbc.spi.Row;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/**
 * SQL with its parameters. It is immutable and thread-safe; each {@code bind} returns a copy.
 *
 * <p>Nothing is sent before subscription, and each subscription runs afresh. Outside a transaction, cancelling stops
 * the statement on the server, unless it has committed by then. Inside one, a subscribed statement runs to its end
 * unless the transaction rolls back; its failure dooms the transaction even if it is swallowed.
 */
public final class Query implements Step {

    final DatabaseConfig config;
    final String sql;
    final Bindings bindings;

    Query(DatabaseConfig config, String sql, Bindings bindings) {
        this.config = config;
        this.sql = sql;
        this.bindings = bindings;
    }

    /**
     * Binds {@code :name}, or {@code $1} by the name "$1". A null needs no type where the server can infer one. A
     * collection or array fills {@code in (:name)}. A name that the SQL lacks fails at subscription.
     */
    public Query bind(String name, @Nullable Object value) {
        return new Query(config, sql, bindings.with(name, value));
    }

    /** Binds a null of the given type, for where the server cannot infer one. */
    public Query bindNull(String name, Class<?> type) {
        return bind(name, new TypedNull(Objects.requireNonNull(type, "type")));
    }

    /** Binds a record's components by name; {@code customerId} also fills {@code :customer_id}. Some may go unused. */
    public Query bind(Record values) {
        RecordReader reader = RecordReader.of(values.getClass());
        List<String> names = reader.names();
        Bindings more = bindings;
        for (int i = 0; i < names.size(); i++) {
            Object value = reader.get(values, i);
            more = more.withOptional(names.get(i), value != null ? value : TypedNull.ofComponent(reader.type(i)));
        }
        return new Query(config, sql, more);
    }

    /** Binds each entry as {@link #bind(String, Object)} does. */
    public Query bind(Map<String, ?> values) {
        Bindings more = bindings;
        for (Map.Entry<String, ?> entry : values.entrySet()) {
            more = more.with(entry.getKey(), entry.getValue());
        }
        return new Query(config, sql, more);
    }

    /** Maps each row to a record, a bean, a {@code Map} or, if there is one column, its value. */
    public <T> Rows<T> mapTo(Class<T> type) {
        return new Rows<>(this, config.mappers().forType(type));
    }

    /** Maps each row with the function, which runs on an event loop and must not keep the row. */
    public <T> Rows<T> map(Function<Row, T> mapper) {
        Objects.requireNonNull(mapper, "mapper");
        return new Rows<>(this, columns -> mapper);
    }

    /**
     * Subscribing runs the text and emits how many rows it affected. Several statements run atomically, and their
     * counts add up. Cancelling stops it outside a transaction, unless it has committed; inside one it runs to its end.
     */
    public Mono<Long> update() {
        return config.run(sink -> new CountCommand(config, statements(), sink));
    }

    /**
     * Subscribing queues the write and completes at once; cancelling does not take it back. It travels with the
     * transaction's next statement or with COMMIT, in order, and its failure fails the transaction. With 1,000 writes
     * queued, it flushes them and waits. Outside a transaction it runs at once, like {@link #update()}.
     */
    public Mono<Void> defer() {
        return config.defer(this::statements);
    }

    /**
     * Runs the text once for each record, all or none, and emits the sum of the counts. Each record is bound as by
     * {@link #bind(Record)}, on top of the values that are bound already.
     *
     * <p>Each subscription subscribes to {@code rows} with the subscriber's Context, and asks for them no faster than
     * the server takes them. It joins the ambient transaction, or has one of its own with no deadline. If it fails or
     * is cancelled, or {@code rows} fails, that transaction rolls back.
     */
    public Mono<Long> updateEach(Publisher<? extends Record> rows) {
        return Bulk.updateEach(config, sql, bindings, Objects.requireNonNull(rows, "rows"));
    }

    /**
     * Like {@link #updateEach(Publisher)}, but emits what the statement returns, in input order. A record that writes
     * no row, as with {@code on conflict do nothing}, has no key.
     *
     * <p>In a transaction the keys come as their pieces end, and cancelling before the last dooms the transaction.
     * Outside one they are held in memory until the commit has succeeded.
     *
     * @param keyType what {@link #mapTo} would take: a single value's type, or a record for several columns
     * @param generatedColumns the columns to return; none if the statement has its own {@code returning} clause
     */
    public <K> Flux<K> updateEach(Publisher<? extends Record> rows, Class<K> keyType, String... generatedColumns) {
        return Bulk.keys(
                config,
                sql,
                bindings,
                Objects.requireNonNull(rows, "rows"),
                config.mappers().forType(keyType),
                List.of(generatedColumns));
    }

    /**
     * Emits one result for each statement of the text. Subscribing and cancelling act as for {@link Batch#results()}.
     */
    public Flux<StatementResult> results() {
        return new Batch(config, List.of(this)).results();
    }

    List<BoundSql> statements() {
        return config.bind(sql, bindings);
    }

    /** The SQL, without values. */
    @Override
    public String toString() {
        return sql;
    }
}
