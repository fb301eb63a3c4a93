package dev.enlist.sql.internal.types;

import java.sql.Time;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.time.ZoneId;
import java.time.temporal.ChronoField;
import java.time.temporal.Temporal;
import java.util.Date;
import org.jspecify.annotations.Nullable;

/** The values of {@code java.sql}'s time types. They are known by name, so that a runtime without that module works. */
@SuppressWarnings("JavaUtilDate")
public final class JdbcValues {

    private JdbcValues() {}

    /** {@code LocalDate} for {@code java.sql.Date}, {@code LocalTime} for {@code java.sql.Time}, and otherwise null. */
    public static @Nullable Class<?> localType(Class<?> type) {
        return switch (type.getName()) {
            case "java.sql.Date" -> LocalDate.class;
            case "java.sql.Time" -> LocalTime.class;
            default -> null;
        };
    }

    /** The day, the time or the timestamp that JDBC would send, which is the one in the JVM's zone. */
    public static Temporal local(Date value) {
        return localType(value.getClass()) != null
                ? Linked.local(value)
                : LocalDateTime.ofInstant(value.toInstant(), ZoneId.systemDefault());
    }

    /** Holds the references to {@code java.sql}, so that they are linked only once one of its types is in use. */
    private static final class Linked {

        static Temporal local(Date value) {
            return value instanceof Time time
                    ? time.toLocalTime().with(ChronoField.MILLI_OF_SECOND, Math.floorMod(time.getTime(), 1_000))
                    : ((java.sql.Date) value).toLocalDate();
        }
    }
}
