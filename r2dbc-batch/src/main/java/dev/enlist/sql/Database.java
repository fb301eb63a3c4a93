package dev.enlist.sql;

import dev.enlist.sql.internal.bulk.Bulk;
import dev.enlist.sql.internal.copy.CopyIn;
import dev.enlist.sql.internal.copy.CopyOut;
import dev.enlist.sql.internal.driver.PostgresDriver;
import dev.enlist.sql.internal.exec.DatabaseConfig;
import dev.enlist.sql.internal.listen.Listening;
import dev.enlist.sql.internal.parallel.Block;
import dev.enlist.sql.internal.pipeline.PipelinedPath;
import dev.enlist.sql.internal.reader.ScriptOrigin;
import dev.enlist.sql.internal.text.Bindings;
import dev.enlist.sql.internal.text.UserText;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.TransactionListener;
import dev.enlist.tx.spi.wire.ExecutionPath;
import io.r2dbc.spi.ConnectionFactory;
import java.net.URL;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Function;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/**
 * Runs SQL on one connection factory. A statement joins the transaction in its subscriber's Context; outside any, it
 * borrows a connection and commits by itself.
 *
 * <p>By default it pipelines on PostgreSQL and uses plain R2DBC calls elsewhere. It is immutable and thread-safe; each
 * option returns a copy.
 *
 * <p>The pipelined path gives the driver's own exception classes, SQLSTATE and {@code ErrorDetails}. Notices and
 * notifications still reach the driver, and its {@code QUERY} and {@code PARAM} logs and {@code maxMessageSize} apply.
 * Its {@code compatibilityMode} is ignored. A {@code RefCursor} cannot fetch by itself: read its name as a
 * {@code String} and run {@code fetch}.
 *
 * <p>A codec that is put first in the driver's registry is used on both paths: for parameters, nulls, the elements of
 * {@code in (:ids)}, {@code copyInto} and columns. It does not see the elements of other arrays, nor enums other than
 * {@code DayOfWeek} and {@code Month}. For a list or {@code copyInto}, it must write text, bytes, an {@code int4}, an
 * {@code int8} or a timestamp.
 */
public final class Database {

    private final DatabaseConfig config;

    private Database(DatabaseConfig config) {
        this.config = config;
    }

    /** A database on the factory, which should be a pool. Nothing connects until a statement is subscribed. */
    public static Database of(ConnectionFactory factory) {
        return new Database(DatabaseConfig.of(
                factory, () -> PostgresDriver.AS_EXPECTED ? PipelinedPath.PATH : ExecutionPath.PORTABLE));
    }

    /** Takes the portable path: all is sent by plain R2DBC calls, and COPY by the driver's public API. */
    public Database portable() {
        return new Database(config.portable());
    }

    /**
     * Pipelines even if connections have a wrapper, such as r2dbc-proxy's, which then sees few of the statements. It has
     * no effect on the portable path.
     */
    public Database beneathWrappers() {
        return config.path() == ExecutionPath.PORTABLE ? this : new Database(config.on(PipelinedPath.BENEATH_WRAPPERS));
    }

    /**
     * Refuses, with {@link ScopeViolationException}, statements that have no transaction, such as those behind a bare
     * {@code subscribe()}. Inside {@code suppress()}, {@code never()} or {@code session()} they are taken to be
     * deliberate, and run.
     */
    public Database requireTransaction() {
        return new Database(config.requiringTransaction());
    }

    /**
     * Outside a transaction, runs each statement in a read-only one, so that the server refuses writes (SQLSTATE 25006).
     * A lost reply is then a plain connection error that may be retried, and a {@code ReplicaRouter} may choose a standby.
     * In a transaction, statements join it as any others do, and may write if it may.
     */
    public Database readOnly() {
        return new Database(config.readOnly(false));
    }

    /**
     * Like {@link #readOnly}, and concurrent {@code one()} and {@code list()} calls may share a connection and a round trip.
     * A read still sees every commit that was reported before it was subscribed, and gets only its own errors.
     *
     * <p><b>The pool's hooks run once for the group, and see no caller's Context.</b> Groups that follow within 5 ms may
     * take the connection over. Do not use it where a hook sets a role or a tenant.
     * A read may be sent, and its rows mapped, more than once.
     */
    public Database sharedReads() {
        return new Database(config.readOnly(true));
    }

    /** Sets the listener for statements, unless their transaction has a listener of its own. */
    public Database listener(TransactionListener listener) {
        return new Database(config.with(Objects.requireNonNull(listener, "listener")));
    }

    /** Lets {@code mapTo} make a {@code target} from a column that it reads as {@code columnType}. NULL bypasses it. */
    public <S, T> Database reading(Class<S> columnType, Class<T> target, Function<? super S, ? extends T> converter) {
        return new Database(config.with(config.mappers().withReader(columnType, target, converter)));
    }

    /** Binds instances of {@code type} as whatever the converter makes of them. */
    public <T> Database writing(Class<T> type, Function<? super T, ?> converter) {
        return new Database(config.with(config.mappers().withWriter(type, converter)));
    }

    /**
     * Reads and writes JSON with the codec. A {@code json} or {@code jsonb} column then fills any type but those that
     * hold its text or bytes, such as {@code String}, {@code Object} and the driver's {@code Json}; {@code copyInto}
     * does the reverse. A {@linkplain #reading converter} goes first. Bind with {@link Query#bindJson}.
     *
     * <p>On engines other than PostgreSQL, a text column counts as JSON too.
     */
    public Database json(JsonCodec codec) {
        return new Database(config.with(config.mappers().withJson(codec)));
    }

    /** The codec that {@link #json} has set, for libraries that store objects as this database would. */
    public Optional<JsonCodec> jsonCodec() {
        return Optional.ofNullable(config.mappers().json());
    }

    /**
     * PostgreSQL's notifications on these channels. Each subscription has a connection of its own, outside the pool
     * and any transaction, until it is cancelled. A lost connection is replaced, and a gap is emitted then.
     */
    public Flux<Notification> listen(String... channels) {
        return Listening.to(config, List.of(channels));
    }

    /**
     * One or more statements, with {@code :name} or {@code $1} parameters. The text is checked at subscription.
     *
     * <p>PostgreSQL fixes a statement's types and literals when it prepares it. So a text is prepared once for each
     * {@code search_path}, role, time zone, {@code DateStyle} and the like; the driver gets it with a comment that
     * tells these apart. A text with {@code 'now'}, {@code 'today'}, {@code 'tomorrow'} or {@code 'yesterday'} is read
     * anew each time, which on the portable path costs a round trip if it has parameters.
     *
     * <p>The pipelined path does not keep a text of more than 32,768 characters prepared. It prepares a text anew after
     * DDL or {@code DEALLOCATE} on its connection, or {@code ALTER} or {@code DROP} on another pipelined one of this
     * process.
     */
    public Query sql(String sql) {
        return new Query(config, UserText.of(Objects.requireNonNull(sql, "sql"), config.syntax()), Bindings.EMPTY);
    }

    /** Steps that run in order, atomically, and on the pipelined path in one round trip. */
    public Batch batch(Step... steps) {
        return batch(Arrays.asList(steps));
    }

    /** Steps that run in order, atomically, and on the pipelined path in one round trip. */
    public Batch batch(List<? extends Step> steps) {
        return new Batch(config, List.copyOf(steps));
    }

    /**
     * Adds the records to a table, all or none, and emits how many rows it added. It uses COPY on PostgreSQL and
     * multi-row inserts elsewhere or under row-level security, a statement for each piece of the rows. A
     * component fills the columns that {@link Query#mapTo} would read it from, unless they are generated; columns
     * without a component take their defaults.
     *
     * <p>Each subscription subscribes to {@code rows} with the subscriber's Context, and asks for them no faster than
     * the server takes them. It joins the ambient transaction, or has one of its own with no deadline. If it fails or
     * is cancelled, or {@code rows} fails, that transaction rolls back.
     *
     * <p>COPY takes text, numbers, booleans, {@code UUID}, bytes, enums, {@code java.time} with its infinities, arrays
     * and collections, a {@code Map} as an {@code hstore}, and the driver's {@code Json}, {@code Interval},
     * {@code Vector} and geometry, and records, beans and ranges as {@link Query#bind(String, Object)} does. A {@linkplain #writing converter} applies first, and so does a codec that the driver
     * was given for one of these types. Any other value, such as a {@code Blob} or a type that only a codec knows, is
     * an error that names the component. A {@code DayOfWeek} or {@code Month} is its number in a numeric column and its
     * name in any other, which takes a round trip for each piece to find out.
     *
     * @param table as it is written in SQL: {@code orders}, {@code shop.orders} or {@code "Order Lines"}
     */
    public Mono<Long> copyInto(String table, Publisher<? extends Record> rows) {
        return copyInto(table, List.of(), rows);
    }

    /**
     * Like {@link #copyInto(String, Publisher)}, for columns whose names are not those of the components. Subscribing
     * and cancelling act alike.
     *
     * @param columns one for each component, in their order, as they are written in SQL
     */
    public Mono<Long> copyInto(String table, List<String> columns, Publisher<? extends Record> rows) {
        return Bulk.copyInto(
                config,
                Objects.requireNonNull(table, "table"),
                List.copyOf(columns),
                Objects.requireNonNull(rows, "rows"));
    }

    /**
     * Runs a {@code COPY ... FROM STDIN} with the data, all or none, and emits how many rows it added. The data is in
     * the format that the statement names, and may be cut into buffers anywhere. A UTF-8 byte order mark is dropped.
     *
     * <p>Each subscription subscribes to {@code data} with the subscriber's Context, and asks for it no faster than the
     * server takes it. It joins the ambient transaction, or has one of its own with no deadline. If it fails or is
     * cancelled, or {@code data} fails, that transaction rolls back. The connection is busy meanwhile, so {@code data}
     * cannot run statements in the same transaction.
     */
    public Mono<Long> copyIn(String sql, Publisher<ByteBuffer> data) {
        return CopyIn.run(
                config,
                UserText.of(Objects.requireNonNull(sql, "sql"), config.syntax()),
                Objects.requireNonNull(data, "data"));
    }

    /**
     * Subscribing runs a {@code COPY ... TO STDOUT} and emits its data at the subscriber's pace, in flat memory. The
     * buffers are the subscriber's own, and may end anywhere, also inside a character. It joins the ambient transaction.
     * Cancelling stops the statement on the server, which dooms that transaction.
     */
    public Flux<ByteBuffer> copyOut(String sql) {
        // The driver has no call for this, so only Enlist's own wire can do it.
        DatabaseConfig onWire = config.source().isPostgres() && PostgresDriver.AS_EXPECTED
                ? config.on(PipelinedPath.BENEATH_WRAPPERS)
                : config;
        return CopyOut.run(onWire, UserText.of(Objects.requireNonNull(sql, "sql"), config.syntax()));
    }

    /** A file of SQL statements. It is not opened before {@link Script#run()} is subscribed. */
    public Script script(Path file) {
        return new Script(config, ScriptOrigin.of(Objects.requireNonNull(file, "file")));
    }

    /**
     * A class-path resource, as {@link Class#getResource} finds it, in a jar too. It is read like a file, and not
     * opened before {@link Script#run()} is subscribed.
     */
    public Script script(URL resource) {
        Objects.requireNonNull(
                resource,
                "The script's URL is null, as getResource gives for a name that it cannot find. Class.getResource looks"
                        + " in the class's package unless the name starts with a slash.");
        return new Script(config, ScriptOrigin.of(resource));
    }

    /** SQL statements as they would stand in a file. */
    public Script script(String sql) {
        return new Script(config, ScriptOrigin.of(Objects.requireNonNull(sql, "sql")));
    }

    /** An empty block of steps that will run side by side, under a name for its report. */
    public ParallelBlock parallel(String name) {
        return new ParallelBlock(Block.named(name, config));
    }
}
