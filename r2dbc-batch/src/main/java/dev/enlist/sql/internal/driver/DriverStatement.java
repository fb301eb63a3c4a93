package dev.enlist.sql.internal.driver;

import dev.enlist.sql.internal.codec.NestedArrays;
import dev.enlist.sql.internal.shape.Structure;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.text.H2Text;
import dev.enlist.sql.internal.text.SqlText;
import dev.enlist.sql.internal.text.TypedNull;
import dev.enlist.sql.internal.types.JdbcValues;
import dev.enlist.sql.internal.types.Structured;
import dev.enlist.sql.internal.types.TypeCatalog;
import dev.enlist.sql.internal.types.Untyped;
import dev.enlist.tx.internal.text.Syntax;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.Result;
import io.r2dbc.spi.Row;
import io.r2dbc.spi.RowMetadata;
import io.r2dbc.spi.Statement;
import java.util.Currency;
import java.util.Date;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;

/** One run of a statement by plain R2DBC calls. A driver whose values need correcting has a subclass. */
public class DriverStatement {

    protected final Statement statement;
    protected final BoundSql bound;
    private final boolean postgres;

    protected DriverStatement(Statement statement, BoundSql bound, boolean postgres) {
        this.statement = statement;
        this.bound = bound;
        this.postgres = postgres;
    }

    public static DriverStatement of(BoundSql bound, Connection connection, Syntax syntax) {
        Statement statement = connection.createStatement(
                switch (syntax) {
                    case POSTGRESQL -> SqlText.forDriver(bound.sql());
                    case H2 -> H2Text.forDriver(bound.sql());
                    default -> bound.sql();
                });
        if (syntax != Syntax.POSTGRESQL) {
            return new DriverStatement(statement, bound, false);
        }
        // Fetch without a cursor, as the socket gives backpressure. The driver's cursors miscount, and in
        // compatibilityMode lose their place.
        statement.fetchSize(0);
        return PostgresDriver.PRESENT
                ? PostgresStatement.of(statement, bound, connection)
                : new DriverStatement(statement, bound, true);
    }

    /**
     * Asks the driver to parse the statement anew. Call this before {@link #execute}. Only r2dbc-postgresql supports
     * it.
     */
    public void parseAnew(FreshParse how) {}

    /** Binds the values and runs it. */
    public Flux<Result> execute(boolean wantsRows) {
        return Flux.from(bindAll().execute());
    }

    /** The row to hand to the command in place of the driver's row. */
    public Row view(Row row, RowMetadata metadata, @Nullable TypeCatalog catalog) {
        return row;
    }

    /** The value in a form that the driver's {@code bind} sends correctly. */
    protected Object encodable(int index, Object value) {
        if (value instanceof Untyped untyped) {
            return untyped.text();
        } else if (!postgres && value instanceof Currency currency) {
            return currency.getCurrencyCode();
        } else if (!postgres && value instanceof Date date) {
            return JdbcValues.local(date);
        }
        // DayOfWeek and Month, for which only PostgreSQL's driver has a codec.
        return !postgres && value instanceof Enum<?> constant ? constant.name() : value;
    }

    /** The class to bind a null as when the driver does not know the given class, or null if there is no substitute. */
    protected @Nullable Class<?> sentAs(Class<?> type) {
        return null;
    }

    public final Statement bindAll() {
        @Nullable Object[] values = bound.values();
        for (int i = 0; i < values.length; i++) {
            Object value = values[i];
            if (value == null || value instanceof TypedNull) {
                bindNull(i, value instanceof TypedNull typed ? typed.type() : Object.class);
            } else if (value instanceof Structured whole) {
                bindEither(i, whole);
            } else {
                bind(i, value);
            }
        }
        return statement;
    }

    /** Binds the user's own object if the driver has a codec for it, and otherwise its plain form. */
    private void bindEither(int index, Structured value) {
        try {
            statement.bind(index, value.original());
        } catch (RuntimeException noCodec) {
            Object plain = Structured.plainOf(value);
            if (plain == null) {
                bindNull(index, Object.class);
            } else {
                bind(index, plain);
            }
        }
    }

    private void bind(int index, Object value) {
        Object encodable = encodable(index, value);
        try {
            statement.bind(index, encodable);
        } catch (IllegalArgumentException holdsTheValue) {
            throw cannotBind(index, value);
        }
    }

    private void bindNull(int index, Class<?> type) {
        Class<?> untyped = postgres ? Object.class : String.class;
        try {
            statement.bindNull(index, type == Object.class ? untyped : type);
        } catch (IllegalArgumentException unknownToTheDriver) {
            statement.bindNull(index, Objects.requireNonNullElse(sentAs(type), untyped));
        }
    }

    /** Replaces the driver's error, whose message would reveal the value. */
    public static IllegalArgumentException cannotBind(int index, Object value) {
        String objects = Structure.mayBeOne(NestedArrays.leaf(value.getClass())) || value instanceof Map
                ? " For JSON, use bindJson, or set Database.json(codec). For a composite value, cast the parameter to"
                        + " its type, as in :name::type."
                : "";
        return new IllegalArgumentException("The driver cannot bind this "
                + value.getClass().getTypeName()
                + " as parameter " + (index + 1) + ". Bind a type that it supports, or register a converter with"
                + " Database.writing(type, converter)." + objects);
    }
}
