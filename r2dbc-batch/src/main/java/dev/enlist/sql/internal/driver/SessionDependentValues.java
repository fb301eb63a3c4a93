package dev.enlist.sql.internal.driver;

import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.types.Structured;
import java.util.Date;
import org.jspecify.annotations.Nullable;

/** The few values whose form depends on the session's time zone, and so is settled just before they are sent. */
public final class SessionDependentValues {

    private SessionDependentValues() {}

    /** Whether the value is a {@code Date} or an array of them, which is sent as a time in the session's zone. */
    public static boolean needsZone(@Nullable Object value) {
        return value instanceof Date || value instanceof Date[] || value instanceof Date[][];
    }

    /** Whether any value of the statement needs the zone. */
    public static boolean anyIn(BoundSql statement) {
        for (Object value : statement.values()) {
            if (!(value instanceof Number || value instanceof String)
                    && (needsZone(value) || value instanceof Structured)) {
                return true;
            }
        }
        return false;
    }
}
