package dev.enlist.sql.internal.mapping;

import java.sql.Time;
import java.sql.Timestamp;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.time.ZoneId;
import java.time.temporal.ChronoField;
import java.time.temporal.Temporal;
import java.util.Date;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** The time types of {@code java.sql}. They are known by name, so that a runtime without that module still works. */
@SuppressWarnings("JavaUtilDate")
public final class JdbcTimes {

    private static final String DATE = "java.sql.Date";
    private static final String TIME = "java.sql.Time";
    private static final String TIMESTAMP = "java.sql.Timestamp";

    private JdbcTimes() {}

    /** {@code LocalDate} for {@code java.sql.Date}, {@code LocalTime} for {@code java.sql.Time}, and otherwise null. */
    public static @Nullable Class<?> localType(Class<?> type) {
        return switch (type.getName()) {
            case DATE -> LocalDate.class;
            case TIME -> LocalTime.class;
            default -> null;
        };
    }

    /** The day, the time or the timestamp that JDBC would send, which is the one in the JVM's zone. */
    public static Temporal local(Date value) {
        return localType(value.getClass()) != null
                ? Linked.local(value)
                : LocalDateTime.ofInstant(value.toInstant(), ZoneId.systemDefault());
    }

    static boolean isTimestamp(Class<?> type) {
        return type.getName().equals(TIMESTAMP);
    }

    static @Nullable UnaryOperator<Object> to(Class<?> target) {
        return switch (target.getName()) {
            case DATE -> value -> Linked.date(Temporals.toLocalDate(value));
            case TIME -> value -> Linked.time(Temporals.toLocalTime(value));
            case TIMESTAMP -> value -> Linked.timestamp(Temporals.finiteInstant(value, target));
            default -> null;
        };
    }

    /** Holds the references to {@code java.sql}, so that they are linked only once one of its types is in use. */
    private static final class Linked {

        static Temporal local(Date value) {
            return value instanceof Time time
                    ? time.toLocalTime().with(ChronoField.MILLI_OF_SECOND, Math.floorMod(time.getTime(), 1_000))
                    : ((java.sql.Date) value).toLocalDate();
        }

        static Object date(LocalDate day) {
            java.sql.Date date = java.sql.Date.valueOf(day);
            // java.sql.Date cannot hold an infinity, a date BC, or a day that the change of calendar skipped.
            if (!date.toLocalDate().equals(day) || day.getYear() < 1 || day.equals(LocalDate.MAX)) {
                throw ConversionRefusal.lossy(day, java.sql.Date.class);
            }
            return date;
        }

        static Object time(LocalTime time) {
            return new Time(Time.valueOf(time).getTime() + time.get(ChronoField.MILLI_OF_SECOND));
        }

        static Object timestamp(Instant instant) {
            return Timestamp.from(instant);
        }
    }
}
