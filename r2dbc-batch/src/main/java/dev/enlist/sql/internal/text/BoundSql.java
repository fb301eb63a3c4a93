package dev.enlist.sql.internal.text;

import io.r2dbc.spi.Parameters;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * One statement, ready to send.
 *
 * @param sql the text, with the driver's bind markers and no final semicolon
 * @param values one value for each marker position; not copied, so not to be changed
 * @param control the statement's name in upper case if it is transaction control
 * @param star whether its columns may come from {@code *}, and so change when a table does
 */
@SuppressWarnings("ArrayRecordComponent") // Made for every execution, and never compared.
public record BoundSql(
        String sql, @Nullable Object[] values, @Nullable String control, boolean star) {

    /** A statement of Enlist's own whose text casts its strings, so that the server need not be asked for their types. */
    public static BoundSql ownStatement(String sql, Object... values) {
        Object[] settled = Arrays.stream(values)
                .map(value -> value instanceof String ? Parameters.in(value) : value)
                .toArray();
        return new BoundSql(sql, settled, null, true);
    }

    /** Whether the value at the position is an array whose elements are compared one by one, as those of {@code in (:ids)} are. */
    public static boolean isList(String sql, int index) {
        String marker = "($" + (index + 1) + ")";
        return sql.contains(" any" + marker) || sql.contains(" all" + marker);
    }
}
