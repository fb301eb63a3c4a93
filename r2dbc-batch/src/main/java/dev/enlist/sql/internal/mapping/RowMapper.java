package dev.enlist.sql.internal.mapping;

import dev.enlist.sql.internal.text.SelectList;
import io.r2dbc.spi.Row;
import io.r2dbc.spi.RowMetadata;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Maps rows to one type. Thread-safe. */
public interface RowMapper<T> {

    /**
     * Resolves the columns of a result, and returns the function that maps its rows. The function returns null only for
     * a NULL scalar.
     *
     * @throws dev.enlist.sql.MappingException if the columns do not fit the type
     */
    Function<Row, @Nullable T> forColumns(RowMetadata metadata);

    /** Like the other {@code forColumns}, for a known statement. Only then can an anonymous row fill a record. */
    default Function<Row, @Nullable T> forColumns(RowMetadata metadata, Supplier<SelectList> text) {
        return forColumns(metadata);
    }

    /** When the rows may have composite values or ranges to read, whose types the server has to be asked for. */
    enum Parts {
        NEVER,
        /** If the result has just one column, which may then hold the whole object. */
        IN_ONLY_COLUMN,
        IN_ANY_COLUMN
    }

    default Parts parts() {
        return Parts.NEVER;
    }

    /** Whether the user's code may get the row itself, and so rely on its class. */
    default boolean showsRow() {
        return true;
    }
}
