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
 * @param origin what the user wrote; the statements of one text share it
 */
@SuppressWarnings("ArrayRecordComponent") // Made for every execution, and never compared.
public record BoundSql(
        String sql,
        @Nullable Object[] values,
        @Nullable String control,
        Star star,
        @Nullable Origin origin) {

    /** A statement that Enlist has written, or another client. */
    public BoundSql(String sql, @Nullable Object[] values, @Nullable String control, Star star) {
        this(sql, values, control, star, null);
    }

    /** The protocols count parameters in 16 bits. */
    public static final int MOST_VALUES = 65_535;

    /**
     * A comment that is written before a repeated marker. It tells type inference that the marker must keep the type of
     * its first occurrence.
     */
    public static final String SAME_MARKER = "/* same type */ ";

    /** The error for a statement that needs more than {@link #MOST_VALUES}. */
    public static IllegalArgumentException tooManyValues(String sql) {
        return new IllegalArgumentException("More than 65,535 parameters in " + SqlText.quote(sql)
                + ". A statement cannot take more; split it, or send many rows with updateEach or copyInto.");
    }

    /** The same statement, written or bound in another way. */
    public BoundSql with(String text, @Nullable Object[] others) {
        return new BoundSql(text, others, control, star, origin);
    }

    /**
     * Makes one of Enlist's internal statements. Its text must cast its string parameters, because they are sent
     * without asking the server for their types.
     */
    public static BoundSql ownStatement(String sql, Object... values) {
        Object[] settled = Arrays.stream(values)
                .map(value -> value instanceof String ? Parameters.in(value) : value)
                .toArray();
        return new BoundSql(sql, settled, null, Star.OF_TABLES);
    }

    /** Whether the value at the index is an array whose elements are compared one by one, as for {@code in (:ids)}. */
    public static boolean isList(String sql, int index) {
        String marker = "($" + (index + 1) + ")";
        return sql.contains(" any" + marker) || sql.contains(" all" + marker);
    }
}
