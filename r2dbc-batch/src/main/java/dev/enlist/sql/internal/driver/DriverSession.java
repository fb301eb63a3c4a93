package dev.enlist.sql.internal.driver;

import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.tx.internal.failure.Notes;
import dev.enlist.tx.internal.support.Wrappers;
import io.netty.channel.Channel;
import io.netty.util.AttributeKey;
import io.netty.util.AttributeMap;
import io.netty.util.ReferenceCountUtil;
import io.r2dbc.postgresql.client.Client;
import io.r2dbc.postgresql.client.TransactionStatus;
import io.r2dbc.postgresql.codec.Codecs;
import io.r2dbc.postgresql.message.backend.BackendMessage;
import io.r2dbc.postgresql.message.backend.DataRow;
import io.r2dbc.postgresql.message.backend.ErrorResponse;
import io.r2dbc.postgresql.message.backend.ParameterDescription;
import io.r2dbc.postgresql.message.backend.ReadyForQuery;
import io.r2dbc.postgresql.message.backend.RowDescription;
import io.r2dbc.postgresql.message.frontend.Describe;
import io.r2dbc.postgresql.message.frontend.ExecutionType;
import io.r2dbc.postgresql.message.frontend.FrontendMessage;
import io.r2dbc.postgresql.message.frontend.Parse;
import io.r2dbc.postgresql.message.frontend.Query;
import io.r2dbc.postgresql.message.frontend.Sync;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.R2dbcException;
import java.nio.charset.StandardCharsets;
import java.time.ZoneId;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.Logger;
import reactor.util.Loggers;

/** The state of one driver connection that the encoding and decoding of values depend on, on either path. */
public final class DriverSession {

    private static final AttributeKey<DriverSession> KEY =
            AttributeKey.valueOf(DriverSession.class, "session@" + System.identityHashCode(DriverSession.class));

    private static final Logger ROUND_TRIPS = Loggers.getLogger("dev.enlist.round-trips");

    public final String database;
    public final Codecs codecs;
    public final SessionZone zone;
    public final DriverImitation imitation;
    public final AttributeMap attributes;

    /** An object that identifies the factory: all the sessions of one factory have the same one. */
    public final Object origin;

    private final UserCodecs userCodecs;
    private final Client client;
    private final boolean unprepared;
    private final Connection connection;
    private final AtomicReference<@Nullable ErrorResponse> stalePlan = new AtomicReference<>();
    private final Map<Object, Runnable> onIdle = new ConcurrentHashMap<>();

    private DriverSession(DriverInternals driver, Channel channel) {
        this.attributes = channel;
        this.database = driver.database();
        this.connection = (Connection) driver.connection;
        this.origin = driver.configuration();
        this.client = driver.client();
        this.codecs = driver.codecs();
        this.unprepared = driver.cacheSize() == 0;
        this.userCodecs = new UserCodecs(codecs);
        this.imitation = new DriverImitation(driver);
        this.zone = new SessionZone(this, client);
    }

    /** The session behind any wrappers, or null if the innermost object is not the driver's connection or statement. */
    public static @Nullable DriverSession of(Object connectionOrStatement) {
        Object connection = DriverInternals.connectionOf(Wrappers.innermost(connectionOrStatement));
        Channel channel = DriverInternals.channelOf(connection);
        if (channel == null) {
            return null;
        }
        DriverSession session = channel.attr(KEY).get();
        if (session == null) {
            session = new DriverSession(new DriverInternals(connection), channel);
            channel.attr(KEY).set(session);
        }
        return session;
    }

    /** The process id given at login; 0 if there was none. */
    public int processId() {
        return client.getProcessId().orElse(0);
    }

    /** Whether named statements are turned off. */
    public boolean isUnprepared() {
        return unprepared;
    }

    Client client() {
        return client;
    }

    public UserCodecs userCodecs() {
        return userCodecs;
    }

    /** The time zone; null if Java has no rules for it, or if the server has yet to be asked. */
    public @Nullable ZoneId zone() {
        return zone.current();
    }

    /** Brings {@link #zone} up to date for what is sent next. This seldom takes a round trip. */
    public Mono<Void> settleZone() {
        return zone.refresh() ? Mono.empty() : zone.ask();
    }

    /** Runs the task once, when the server next reports that no transaction is open. It replaces one with the same key. */
    public void whenIdle(Object key, Runnable task) {
        onIdle.put(key, task);
    }

    /** Called on the event loop whenever the server reports that no transaction is open, on either path. */
    public void becameIdle() {
        if (!onIdle.isEmpty()) {
            List.copyOf(onIdle.keySet())
                    .forEach(key -> Objects.requireNonNull(onIdle.remove(key)).run());
        }
    }

    /** The driver's own connection, for a command that cannot go on the wire just now. */
    public Connection connection() {
        return connection;
    }

    public TransactionStatus status() {
        return client.getTransactionStatus();
    }

    /** Runs one of Enlist's own queries, bypassing all codecs and wrappers, and gives the first column of each row. */
    public Mono<List<String>> query(String sql) {
        return exchange(
                sql,
                List.of(new Query(sql)),
                message -> message instanceof DataRow row
                        ? Objects.requireNonNull(row.getColumns()[0]).toString(StandardCharsets.UTF_8)
                        : null);
    }

    /** Like {@link #query}, for a query that gives one row. */
    public Mono<String> queryOne(String sql) {
        return query(sql).map(rows -> rows.get(0));
    }

    /**
     * The type of each of the text's parameters, where the server infers those that are not given. It neither runs the
     * statement nor fails its transaction.
     */
    public Mono<List<Integer>> describe(String sql, int[] given) {
        return describe(
                sql, given, message -> message instanceof ParameterDescription types ? types.getParameters() : null);
    }

    /** Like {@link #describe}, for the type of each of the statement's columns. */
    public Mono<List<Integer>> describeColumns(BoundSql statement) {
        return describe(
                statement.sql(),
                new ParameterWriter(this).typesOf(statement),
                message -> message instanceof RowDescription row
                        ? row.getFields().stream()
                                .map(RowDescription.Field::getDataType)
                                .toList()
                        : null);
    }

    private Mono<List<Integer>> describe(
            String sql, int[] given, Function<BackendMessage, @Nullable List<Integer>> reader) {
        List<FrontendMessage> messages = new ArrayList<>(
                List.of(new Parse("", given, sql), new Describe("", ExecutionType.STATEMENT), Sync.INSTANCE));
        if (status() == TransactionStatus.OPEN) {
            messages.add(0, new Query("SAVEPOINT enlist_types"));
            messages.add(new Query("ROLLBACK TO enlist_types; RELEASE enlist_types"));
        }
        return exchange(sql, messages, reader).map(answers -> answers.isEmpty() ? List.of() : answers.get(0));
    }

    /** Runs a {@code COPY ... FROM STDIN} with a stream of data, unless {@code stop} fails first, and gives its count. */
    public Mono<Long> copyIn(String sql, Flux<byte[]> data, Mono<Void> stop) {
        return Mono.defer(() -> new CopyExchange().run(client, sql, data, stop));
    }

    /** Called on the event loop when the server refuses a statement of the driver's whose columns have changed. */
    public void planWentStale(ErrorResponse response) {
        stalePlan.set(response);
    }

    /**
     * Returns and clears the error recorded by {@link #planWentStale}, or null. The driver hides that error by
     * retrying, which in a transaction gives a different error.
     */
    public @Nullable R2dbcException takeStalePlan(String sql) {
        ErrorResponse response = stalePlan.get() == null ? null : stalePlan.getAndSet(null);
        return response == null ? null : DriverInternals.exception(response, sql);
    }

    /** Logs a round trip that Enlist makes for a question of its own. */
    public void logQuestion(String sql) {
        if (ROUND_TRIPS.isDebugEnabled()) {
            ROUND_TRIPS.debug(
                    "Round trip to server process {}, to ask about {}", processId(), Notes.statement(sql, null));
        }
    }

    /** The driver would flush each message by itself. */
    private static FrontendMessage inOneWrite(List<FrontendMessage> messages) {
        return messages.size() == 1
                ? messages.get(0)
                : allocator -> Flux.fromIterable(messages)
                        .concatMap(message -> message.encode(allocator))
                        .collectList()
                        .map(parts -> allocator.compositeBuffer(parts.size()).addComponents(true, parts));
    }

    /**
     * Sends the messages together, and gives what the reader makes of the answers. An error from the server is
     * signalled only after all the answers have arrived.
     */
    private <T> Mono<List<T>> exchange(
            String sql, List<FrontendMessage> messages, Function<BackendMessage, @Nullable T> reader) {
        return Mono.defer(() -> {
            logQuestion(sql);
            AtomicInteger due = new AtomicInteger((int) messages.stream()
                    .filter(message -> message instanceof Query || message instanceof Sync)
                    .count());
            List<T> read = new ArrayList<>();
            List<ErrorResponse> errors = new ArrayList<>();
            return client.exchange(
                            message -> message instanceof ReadyForQuery && due.decrementAndGet() == 0,
                            Mono.just(inOneWrite(messages)))
                    .doOnNext(message -> {
                        T item = reader.apply(message);
                        if (item != null) {
                            read.add(item);
                        } else if (message instanceof ErrorResponse error) {
                            errors.add(error);
                        }
                        ReferenceCountUtil.release(message);
                    })
                    .then(Mono.defer(() -> errors.isEmpty()
                            ? Mono.just(read)
                            : Mono.error(DriverInternals.exception(errors.get(0), sql))));
        });
    }
}
