package dev.enlist.sql.internal.convert;

import java.sql.Time;
import java.sql.Timestamp;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalTime;
import java.time.temporal.ChronoField;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** The time types of {@code java.sql}. They are known by name, so that a runtime without that module still works. */
@SuppressWarnings("JavaUtilDate")
public final class JdbcTimes {

    private static final String DATE = "java.sql.Date";
    private static final String TIME = "java.sql.Time";
    private static final String TIMESTAMP = "java.sql.Timestamp";

    private JdbcTimes() {}

    public static boolean isTimestamp(Class<?> type) {
        return type.getName().equals(TIMESTAMP);
    }

    public static @Nullable UnaryOperator<Object> to(Class<?> target) {
        return switch (target.getName()) {
            case DATE -> value -> Linked.date(Temporals.toLocalDate(value));
            case TIME -> value -> Linked.time(Temporals.toLocalTime(value));
            case TIMESTAMP -> value -> Linked.timestamp(Temporals.finiteInstant(value, target));
            default -> null;
        };
    }

    /** Holds the references to {@code java.sql}, so that they are linked only once one of its types is in use. */
    private static final class Linked {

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
