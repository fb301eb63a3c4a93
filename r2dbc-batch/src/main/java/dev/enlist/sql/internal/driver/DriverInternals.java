package dev.enlist.sql.internal.driver;

import static dev.enlist.sql.internal.driver.Members.call;
import static dev.enlist.sql.internal.driver.Members.constructor;
import static dev.enlist.sql.internal.driver.Members.field;
import static dev.enlist.sql.internal.driver.Members.method;
import static dev.enlist.sql.internal.driver.Members.read;
import static dev.enlist.sql.internal.driver.Members.type;

import dev.enlist.tx.internal.support.Wrappers;
import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import io.r2dbc.postgresql.PostgresqlConnectionConfiguration;
import io.r2dbc.postgresql.client.Client;
import io.r2dbc.postgresql.client.ReactorNettyClient;
import io.r2dbc.postgresql.codec.Codecs;
import io.r2dbc.postgresql.message.Format;
import io.r2dbc.postgresql.message.backend.BackendMessage;
import io.r2dbc.postgresql.message.backend.ErrorResponse;
import io.r2dbc.spi.ColumnMetadata;
import io.r2dbc.spi.R2dbcException;
import io.r2dbc.spi.Row;
import java.lang.reflect.Constructor;
import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.Queue;
import java.util.TimeZone;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Everything private to r2dbc-postgresql that the pipelined path uses. If any of it is missing, this class fails to
 * initialise and the portable path is used instead.
 */
public final class DriverInternals {

    private static final Class<?> CONNECTION = type("io.r2dbc.postgresql.PostgresqlConnection");
    private static final Field CLIENT = field(CONNECTION, "client", Client.class);
    private static final Field CODECS = field(CONNECTION, "codecs", Codecs.class);
    static final Field RESOURCES = field(CONNECTION, "resources", Object.class);
    private static final Method CONFIGURATION = method(RESOURCES.getType(), "getConfiguration");
    private static final Method CACHE_SIZE =
            method(PostgresqlConnectionConfiguration.class, "getPreparedStatementCacheQueries");
    private static final Method DATABASE = method(PostgresqlConnectionConfiguration.class, "getDatabase");
    static final Method FORCES_BINARY = method(PostgresqlConnectionConfiguration.class, "isForceBinary");
    private static final List<Field> RESOURCE_PARTS = Stream.of(
                    "client", "codecs", "connection", "configuration", "portalNameSupplier", "statementCache")
            .map(name -> field(RESOURCES.getType(), name, Object.class))
            .toList();
    private static final Constructor<?> NEW_RESOURCES = constructor(RESOURCES.getType(), RESOURCE_PARTS);
    private static final Field OWNER = field(RESOURCES.getType(), "connection", Object.class);
    static final Class<?> STATEMENT = type("io.r2dbc.postgresql.PostgresqlStatement");
    private static final Field STATEMENT_RESOURCES = field(STATEMENT, "resources", RESOURCES.getType());
    private static final Class<?> CACHE = type("io.r2dbc.postgresql.StatementCache");
    private static final Field NO_CACHE = field(type("io.r2dbc.postgresql.DisabledStatementCache"), "INSTANCE", CACHE);
    private static final Field FORMAT =
            field(type("io.r2dbc.postgresql.PostgresqlColumnMetadata"), "format", Format.class);
    private static final Class<?> ROW = type("io.r2dbc.postgresql.PostgresqlRow");
    private static final Field ROW_DATA = field(ROW, "data", ByteBuf[].class);
    private static final Field SOCKET = field(ReactorNettyClient.class, "connection", reactor.netty.Connection.class);
    private static final Field RECEIVER = field(ReactorNettyClient.class, "messageSubscriber", Object.class);
    private static final Field EXCHANGES = field(RECEIVER.getType(), "conversations", Queue.class);
    private static final Method CONSUME = method(ReactorNettyClient.class, "consumeMessage", BackendMessage.class);
    private static final Method EXCEPTION =
            method(type("io.r2dbc.postgresql.ExceptionFactory"), "createException", ErrorResponse.class, String.class);

    final Object connection;
    private final Client client;
    private final Codecs codecs;
    private final Queue<?> exchanges;
    private final int cacheSize;

    public DriverInternals(Object connection) {
        this.connection = connection;
        this.client = (Client) read(CLIENT, connection);
        this.codecs = (Codecs) read(CODECS, connection);
        this.exchanges = (Queue<?>) read(EXCHANGES, read(RECEIVER, client));
        this.cacheSize = (int) call(CACHE_SIZE, configuration());
    }

    /** Initialises this class and {@link DriverImitation}, which fails if a private member is missing. */
    public static void verify() {
        DriverImitation.verify();
    }

    /** The socket of the driver's own connection; null for any other object. */
    public static @Nullable Channel channelOf(Object connection) {
        return connection.getClass() == CONNECTION && read(CLIENT, connection) instanceof ReactorNettyClient client
                ? ((reactor.netty.Connection) read(SOCKET, client)).channel()
                : null;
    }

    /** The size of the driver's own row; -1 for any other object. */
    static long bytesOf(Object row) {
        if (row.getClass() != ROW) {
            return -1;
        }
        long bytes = 0;
        for (ByteBuf column : (@Nullable ByteBuf[]) read(ROW_DATA, row)) {
            bytes += column == null ? 0 : column.readableBytes();
        }
        return bytes;
    }

    /** Reads a column of the type {@code text}, bypassing the codecs if the row is the driver's own. */
    static @Nullable String textOf(Row row, int index) {
        if (row.getClass() != ROW) {
            return row.get(index, String.class);
        }
        ByteBuf column = ((@Nullable ByteBuf[]) read(ROW_DATA, row))[index];
        return column == null ? null : column.toString(StandardCharsets.UTF_8);
    }

    /** The connection of the driver's own statement. Any other object is returned unchanged. */
    static Object connectionOf(Object statement) {
        return statement.getClass() == STATEMENT ? read(OWNER, read(STATEMENT_RESOURCES, statement)) : statement;
    }

    /**
     * Makes the driver's own statement ask for text, because the driver's binary decoders get old dates, NaN and any
     * String wrong.
     */
    static void ignoreForceBinary(Object statement) {
        if ((boolean) call(FORCES_BINARY, call(CONFIGURATION, read(STATEMENT_RESOURCES, statement)))) {
            replaceResource(statement, PostgresqlConnectionConfiguration.class, Defaults.CONFIGURATION);
        }
    }

    /** Makes the driver parse this statement anew, and not keep it under a name. */
    static void leaveUnprepared(Object statement) {
        replaceResource(statement, CACHE, read(NO_CACHE, statement));
    }

    /** Replaces one of the connection's resources, such as its client or its cache, for this statement only. */
    static void replaceResource(Object statement, Class<?> type, Object replacement) {
        Object resources = read(STATEMENT_RESOURCES, statement);
        Object[] parts = new Object[RESOURCE_PARTS.size()];
        Arrays.setAll(parts, i -> read(RESOURCE_PARTS.get(i), resources));
        Arrays.setAll(parts, i -> type.isInstance(parts[i]) ? replacement : parts[i]);
        try {
            STATEMENT_RESOURCES.set(statement, NEW_RESOURCES.newInstance(parts));
        } catch (ReflectiveOperationException failed) {
            throw new IllegalStateException(failed);
        }
    }

    /** A configuration without {@code forceBinary}. A statement whose fetch size is 0 reads no other option from it. */
    private static final class Defaults {
        static final PostgresqlConnectionConfiguration CONFIGURATION = PostgresqlConnectionConfiguration.builder()
                .host("unused")
                .username("unused")
                .build();
    }

    static boolean isBinary(ColumnMetadata column) {
        return column.getClass() == FORMAT.getDeclaringClass() && read(FORMAT, column) == Format.FORMAT_BINARY;
    }

    /** The exception that the driver would raise. */
    public static R2dbcException exception(ErrorResponse response, String sql) {
        return (R2dbcException) call(EXCEPTION, null, response, sql);
    }

    /** The driver's {@code maxMessageSize}. Older drivers have no such option, and no limit. */
    public int maxMessageSize() {
        return Wrappers.member(configuration(), PostgresqlConnectionConfiguration.class.getName(), "maxMessageSize")
                        instanceof Integer most
                ? most
                : Integer.MAX_VALUE;
    }

    public Client client() {
        return client;
    }

    public DriverSession session() {
        return Objects.requireNonNull(DriverSession.of(connection));
    }

    Object configuration() {
        return call(CONFIGURATION, read(RESOURCES, connection));
    }

    Codecs codecs() {
        return codecs;
    }

    /** The driver's {@code preparedStatementCacheQueries}: negative for no limit, 0 for no named statements. */
    public int cacheSize() {
        return cacheSize;
    }

    /** The name of the database, or "null" if none is configured and the server uses the user's name. */
    public String database() {
        return String.valueOf(call(DATABASE, configuration()));
    }

    /**
     * Whether the session's zone is UTC. GMT does not count: the driver also reports a zone that it cannot parse as
     * GMT.
     */
    public boolean isInUtc() {
        String zone = client.getTimeZone().map(TimeZone::getID).orElse("");
        return zone.equals("UTC") || zone.equals("Etc/UTC");
    }

    /** Whether the driver expects no answer, so that whatever arrives next is ours. */
    public boolean isIdle() {
        return exchanges.isEmpty();
    }

    /** Lets the driver log a notice, pass on a notification, or track the time zone and transaction status. */
    public void observe(BackendMessage message) {
        call(CONSUME, client, message);
    }
}
