package dev.enlist.sql.internal.driver;

import static dev.enlist.sql.internal.driver.Members.call;
import static dev.enlist.sql.internal.driver.Members.method;
import static dev.enlist.sql.internal.driver.Members.read;
import static dev.enlist.sql.internal.driver.Members.type;

import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.internal.text.TextProperty;
import io.r2dbc.postgresql.PostgresqlConnectionConfiguration;
import io.r2dbc.postgresql.api.PostgresqlRow;
import io.r2dbc.postgresql.api.PostgresqlRowMetadata;
import io.r2dbc.postgresql.client.Binding;
import io.r2dbc.postgresql.codec.Codecs;
import io.r2dbc.postgresql.message.backend.DataRow;
import io.r2dbc.postgresql.message.backend.RowDescription;
import io.r2dbc.spi.Statement;
import java.lang.reflect.Method;
import java.util.Optional;
import java.util.function.ToIntFunction;
import org.jspecify.annotations.Nullable;

/** Calls the driver's private code, so that other clients get from the pipelined wire exactly what the driver gives. */
public final class DriverImitation {

    private static final TextProperty<Optional<Parsed>> PARSED =
            new TextProperty<>((text, syntax) -> Optional.ofNullable(parseAnew(text)), parsed -> 48);

    private static final Method PARSE = method(type("io.r2dbc.postgresql.PostgresqlSqlParser"), "parse", String.class);
    private static final Method STATEMENTS = method(PARSE.getReturnType(), "getStatementCount");
    private static final Method PARAMETERS = method(PARSE.getReturnType(), "getParameterCount");
    private static final Method HAS_WORD = method(PARSE.getReturnType(), "hasDefaultTokenValue", String[].class);
    private static final Method BINDING = method(DriverInternals.STATEMENT, "getCurrentBinding");
    private static final Method FETCH_SIZE = method(PostgresqlConnectionConfiguration.class, "getFetchSize");
    private static final Method METADATA = method(
            type("io.r2dbc.postgresql.PostgresqlRowMetadata"), "toRowMetadata", Codecs.class, RowDescription.class);
    private static final Method ROW = method(
            type("io.r2dbc.postgresql.PostgresqlRow"),
            "toRow",
            DriverInternals.RESOURCES.getType(),
            DataRow.class,
            METADATA.getReturnType(),
            RowDescription.class);

    /**
     * What the driver's own parser makes of a single statement.
     *
     * @param returns whether it has a RETURNING clause
     * @param writes whether it has the word INSERT, UPDATE or DELETE
     */
    public record Parsed(int parameters, boolean returns, boolean writes) {}

    private final Object resources;
    private final Codecs codecs;
    private final boolean possible;

    DriverImitation(DriverInternals driver) {
        this.resources = read(DriverInternals.RESOURCES, driver.connection);
        this.codecs = driver.codecs();
        Object options = driver.configuration();
        this.possible = !(boolean) call(DriverInternals.FORCES_BINARY, options) && fetchesAll(options);
    }

    /**
     * Whether the configured fetch size is a constant 0. The driver wraps a constant in a function of its own; a
     * function supplied by the user could return any size for any text.
     */
    @SuppressWarnings("unchecked")
    private static boolean fetchesAll(Object options) {
        ToIntFunction<String> size = (ToIntFunction<String>) call(FETCH_SIZE, options);
        return size.getClass().getName().startsWith(PostgresqlConnectionConfiguration.class.getName())
                && size.applyAsInt("") == 0;
    }

    static void verify() {}

    /** Null if the driver takes the text for several statements, or refuses it. */
    public static @Nullable Parsed parse(String sql) {
        return PARSED.of(sql, Syntax.POSTGRESQL).orElse(null);
    }

    private static @Nullable Parsed parseAnew(String sql) {
        Object parsed;
        try {
            parsed = call(PARSE, null, sql);
        } catch (IllegalStateException refused) {
            return null;
        }
        return (int) call(STATEMENTS, parsed) != 1
                ? null
                : new Parsed(
                        (int) call(PARAMETERS, parsed),
                        hasWord(parsed, "RETURNING"),
                        hasWord(parsed, "INSERT", "UPDATE", "DELETE"));
    }

    private static boolean hasWord(Object parsed, String... words) {
        return (boolean) call(HAS_WORD, parsed, (Object) words);
    }

    /** The last set of values bound to one of the driver's own statements. */
    public static Binding bindingOf(Statement statement) {
        return (Binding) call(BINDING, statement);
    }

    /**
     * Whether the driver can be imitated. False with {@code forceBinary} or a {@code fetchSize}, which change the
     * driver's values and counts.
     */
    public boolean isPossible() {
        return possible;
    }

    public PostgresqlRowMetadata metadata(RowDescription columns) {
        return (PostgresqlRowMetadata) call(METADATA, null, codecs, columns);
    }

    /** The driver's own row, for metadata that {@link #metadata} has made. */
    public PostgresqlRow row(DataRow values, PostgresqlRowMetadata metadata, RowDescription columns) {
        return (PostgresqlRow) call(ROW, null, resources, values, metadata, columns);
    }
}
