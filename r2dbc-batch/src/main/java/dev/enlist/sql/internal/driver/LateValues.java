package dev.enlist.sql.internal.driver;

import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.text.TypedNull;
import dev.enlist.tx.spi.text.SqlFacts;
import java.time.DayOfWeek;
import java.time.Month;
import java.util.Date;
import org.jspecify.annotations.Nullable;

/** The few values whose form depends on the session or the schema, and so is settled just before they are sent. */
public final class LateValues {

    private LateValues() {}

    /** A {@code DayOfWeek} or a {@code Month}, a null of one, or an array of them: a number or a name by its place. */
    public static boolean isNumberOrName(@Nullable Object value) {
        Class<?> type = value instanceof TypedNull absent ? absent.type() : value == null ? null : value.getClass();
        while (type != null && type.isArray()) {
            type = type.getComponentType();
        }
        return type == DayOfWeek.class || type == Month.class;
    }

    /** A {@code Date} or an array of them, which goes as a time in the session's zone. */
    public static boolean needsZone(@Nullable Object value) {
        return value instanceof Date || value instanceof Date[] || value instanceof Date[][];
    }

    /** Whether any value of the statement is of either kind. */
    public static boolean anyIn(BoundSql statement) {
        for (Object value : statement.values()) {
            if (!(value instanceof Number || value instanceof String) && (needsZone(value) || isNumberOrName(value))) {
                return true;
            }
        }
        return false;
    }

    /** Whether the statement may change a setting or the schema. */
    public static boolean mayAffect(SqlFacts statement) {
        return !statement.verb().isPlanned() || !statement.settings().isEmpty();
    }
}
