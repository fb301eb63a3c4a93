package dev.enlist.sql;

import dev.enlist.sql.internal.bulk.Bulk;
import dev.enlist.sql.internal.exec.CountCommand;
import dev.enlist.sql.internal.exec.DatabaseConfig;
import dev.enlist.sql.internal.exec.UpdateOne;
import dev.enlist.sql.internal.mapping.JsonValues;
import dev.enlist.sql.internal.shape.BoundProperties;
import dev.enlist.sql.internal.text.Bindings;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.text.TypedNull;
import dev.enlist.sql.internal.text.UserText;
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
    final UserText text;
    final Bindings bindings;

    Query(DatabaseConfig config, UserText text, Bindings bindings) {
        this.config = config;
        this.text = text;
        this.bindings = bindings;
    }

    /**
     * Binds {@code :name}, or {@code $1} by the name "$1". A null needs no type where the server can infer one. A
     * collection or array fills {@code in (:name)}. A {@link Sql} is spliced in. A record, a bean or a map fills
     * {@code :name.property}, to any depth. A name that the SQL lacks fails at subscription.
     *
     * <ul>
     *   <li>A path such as {@code :address.city} is NULL if {@code address} is. An empty {@code Optional} is NULL too.
     *   <li>A value means what the same value means as a literal in psql, or the statement is refused. So a string
     *       takes the type that a quoted literal would, except that {@code tags || :tag} appends it.
     *   <li>A collection is its elements in an {@code in} list, and otherwise one array. Where one value is needed,
     *       the statement fails with an {@link IllegalArgumentException}.
     *   <li>An enum is its {@code name()}. A {@code DayOfWeek} or {@code Month} is its number where the server expects
     *       a number or no type at all, which takes a round trip to find out.
     *   <li>A collection in {@code array['a', :tags]} gives its elements. A Java array there adds a dimension.
     *   <li>A {@code Period} in a text column is its ISO text.
     *   <li>{@code java.util.Date} and the {@code java.sql} times can be bound.
     *   <li>A record or a bean is a composite value or JSON, if its place takes one. Elsewhere a record of one
     *       component is that component.
     * </ul>
     */
    public Query bind(String name, @Nullable Object value) {
        return new Query(config, text, bindings.with(name, Sql.unwrap(value)));
    }

    /** Binds a null of the given type, for where the server cannot infer one. */
    public Query bindNull(String name, Class<?> type) {
        return bind(name, TypedNull.of(Objects.requireNonNull(type, "type")));
    }

    /** Binds a record's components by name; {@code customerId} also fills {@code :customer_id}. Some may go unused. */
    public Query bind(Record values) {
        return new Query(config, text, BoundProperties.ofRecord(values, bindings, Sql::unwrap));
    }

    /**
     * Binds an object's properties as {@link #bind(Record)} binds components: its getters, and its fields that have
     * none. Those that the SQL names are read now.
     *
     * @throws IllegalArgumentException if it has no properties
     */
    public Query bindProperties(Object bean) {
        return Objects.requireNonNull(bean, "bean") instanceof Record values
                ? bind(values)
                : new Query(config, text, BoundProperties.ofBean(bean, text.sql(), bindings, Sql::unwrap));
    }

    /**
     * Binds the JSON that the {@linkplain Database#json codec} writes for the value at each subscription. It fits
     * wherever a quoted literal would. A null or an empty {@code Optional} is SQL's NULL.
     */
    public Query bindJson(String name, @Nullable Object value) {
        return bind(name, new JsonValues.Pending(name, value));
    }

    /** Binds each entry as {@link #bind(String, Object)} does. */
    public Query bind(Map<String, ?> values) {
        Bindings more = bindings;
        for (Map.Entry<String, ?> entry : values.entrySet()) {
            more = more.with(entry.getKey(), Sql.unwrap(entry.getValue()));
        }
        return new Query(config, text, more);
    }

    /**
     * Maps each row to a record, a bean, a class with a constructor for its values, a {@code Map} or, if there is one
     * column, its value. Columns such as {@code address_city} fill a nested {@code address}, which is null or empty if
     * they all are NULL.
     *
     * <ul>
     *   <li>Each property of a bean that is not {@code transient} needs a column.
     *   <li>An immutable class, as from Lombok or Kotlin, is made by the constructor with
     *       {@code @ConstructorProperties}, else the widest. Without that annotation or {@code -parameters}, it must
     *       store its parameters unchanged and in the fields' order, which is checked.
     *   <li>A composite value fills a record by its attributes' names, and a {@code row(...)} by position. An array of
     *       either fills a list. Any other value fills a record of one component.
     *   <li>An enum is matched exactly, then ignoring case.
     *   <li>{@code java.util.Date} and the {@code java.sql} times can be read. {@code Date} and {@code Time} stop at
     *       the millisecond.
     *   <li>An {@code interval} fills {@code Duration} if it has no months, {@code Period} if it has no time, and the
     *       driver's {@code Interval}. An infinite one fills only {@code String}.
     *   <li>{@code infinity} and {@code -infinity} are the date or time type's {@code MAX} and {@code MIN}.
     *   <li>On MariaDB, {@code tinyint(1)} fills {@code boolean} or a number, {@code bit(n)} a number, {@code bigint
     *       unsigned} a {@code BigInteger}, and {@code time} a {@code LocalTime} or, for any value, a {@code Duration}.
     * </ul>
     */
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
     * Subscribing runs the text, and fails with {@link UnexpectedRowCountException} unless it affected exactly one row.
     * Outside a transaction it has one of its own, which that failure or cancelling rolls back. Inside one it has a
     * savepoint. Finding no row then undoes all that it wrote and dooms nothing, so the caller can reload and go on,
     * whereas finding several dooms the transaction. Cancelling acts as it does on a nested scope.
     */
    public Mono<Void> updateOne() {
        return UpdateOne.run(config, text, bindings);
    }

    /**
     * Subscribing queues the write and completes at once; cancelling does not take it back. It travels with the
     * transaction's next statement or with COMMIT, in order, and its failure fails the transaction. With 1,000 writes
     * queued, it flushes them and waits. Outside a transaction it runs at once, like {@link #update()}.
     */
    public Mono<Void> defer() {
        return config.defer(text, bindings);
    }

    /**
     * Runs the text once for each record, all or none, and emits the sum of the counts. Each record is bound as by
     * {@link #bind(Record)}, on top of the values that are bound already.
     *
     * <p>Each subscription subscribes to {@code rows} with the subscriber's Context, and asks for them no faster than
     * the server takes them. It joins the ambient transaction, or has one of its own with no deadline. If it fails or
     * is cancelled, or {@code rows} fails, that transaction rolls back.
     *
     * <p>The text may hold several statements. A {@link Sql} can be bound to the query, but cannot come from a record.
     */
    public Mono<Long> updateEach(Publisher<? extends Record> rows) {
        return Bulk.updateEach(config, text, bindings, Objects.requireNonNull(rows, "rows"));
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
                text,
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
        return config.bind(text, bindings);
    }

    /** The SQL, without values. */
    @Override
    public String toString() {
        return text.sql();
    }
}
