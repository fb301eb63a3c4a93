package dev.enlist.sql.internal.convert;

import dev.enlist.tx.internal.row.Coercions;
import java.time.Duration;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.time.OffsetDateTime;
import java.time.Period;
import java.time.ZoneOffset;
import java.time.ZonedDateTime;
import java.time.temporal.ChronoUnit;
import java.time.temporal.TemporalAmount;
import java.time.temporal.TemporalUnit;
import java.util.Arrays;
import java.util.Date;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * Conversions to dates and times, which fail if the value would change. The exception is that {@code Date} and
 * {@code Time} are cut to milliseconds. An infinity becomes the type's MIN or MAX.
 */
public final class Temporals {

    private static final Instant LATEST = OffsetDateTime.MAX.toInstant();
    private static final Instant EARLIEST = OffsetDateTime.MIN.toInstant();

    private static final Map<Class<?>, UnaryOperator<Object>> CONVERSIONS = Map.of(
            Instant.class, value -> instant(moment(value, Instant.class)),
            OffsetDateTime.class, value -> moment(value, OffsetDateTime.class),
            ZonedDateTime.class, value -> moment(value, ZonedDateTime.class).toZonedDateTime(),
            Date.class, value -> Date.from(finiteInstant(value, Date.class)),
            LocalDateTime.class, value -> local(value, LocalDateTime.class),
            LocalDate.class, Temporals::toLocalDate,
            LocalTime.class, Temporals::toLocalTime,
            Duration.class, Temporals::toDuration,
            Period.class, Temporals::toPeriod);

    private Temporals() {}

    public static @Nullable UnaryOperator<Object> to(Class<?> target) {
        UnaryOperator<Object> conversion = CONVERSIONS.get(target);
        return conversion != null ? conversion : JdbcTimes.to(target);
    }

    public static boolean isMoment(Class<?> type) {
        return Coercions.isMoment(type) || JdbcTimes.isTimestamp(type);
    }

    /** Gives a timestamp without a zone the offset at which it equals the instant that the driver decoded for it. */
    public static OffsetDateTime at(LocalDateTime local, Instant instant) {
        if (local.equals(LocalDateTime.MAX) || local.equals(LocalDateTime.MIN)) {
            return local.equals(LocalDateTime.MAX) ? OffsetDateTime.MAX : OffsetDateTime.MIN;
        }
        long offset = local.toEpochSecond(ZoneOffset.UTC) - instant.getEpochSecond();
        return local.atOffset(ZoneOffset.ofTotalSeconds(Math.toIntExact(offset)));
    }

    /** Applies {@link #at} to each element of an array. */
    public static @Nullable Object eachAt(@Nullable Object locals, @Nullable Object instants) {
        if (locals instanceof Object[] times && instants instanceof Object[] moments) {
            @Nullable Object[] placed = new Object[times.length];
            Arrays.setAll(placed, i -> eachAt(times[i], moments[i]));
            return placed;
        }
        return locals instanceof LocalDateTime time && instants instanceof Instant moment ? at(time, moment) : locals;
    }

    private static OffsetDateTime moment(Object value, Class<?> target) {
        if (value instanceof OffsetDateTime moment) {
            return moment;
        }
        if (value instanceof ZonedDateTime zoned) {
            return zoned.toOffsetDateTime();
        }
        if (value instanceof Instant instant) {
            if (!instant.isBefore(LATEST)) {
                return OffsetDateTime.MAX;
            }
            return instant.isAfter(EARLIEST) ? instant.atOffset(ZoneOffset.UTC) : OffsetDateTime.MIN;
        }
        throw ConversionRefusal.noConversion(value, target);
    }

    private static Instant instant(OffsetDateTime moment) {
        if (moment.equals(OffsetDateTime.MAX)) {
            return Instant.MAX;
        }
        return moment.equals(OffsetDateTime.MIN) ? Instant.MIN : moment.toInstant();
    }

    public static Instant finiteInstant(Object value, Class<?> target) {
        Instant instant = instant(moment(value, target));
        if (instant.equals(Instant.MAX) || instant.equals(Instant.MIN)) {
            throw ConversionRefusal.lossy(value, target);
        }
        return instant;
    }

    private static LocalDateTime local(Object value, Class<?> target) {
        if (value instanceof LocalDateTime local) {
            return local;
        }
        if (value instanceof LocalDate date) {
            return date.equals(LocalDate.MAX) ? LocalDateTime.MAX : date.atStartOfDay();
        }
        if (Coercions.isMoment(value.getClass())) {
            throw new ConversionRefusal(
                    target.getSimpleName() + " would lose the time zone. Use Instant or OffsetDateTime,"
                            + " or choose a zone in SQL with AT TIME ZONE.");
        }
        throw ConversionRefusal.noConversion(value, target);
    }

    public static LocalDate toLocalDate(Object value) {
        LocalDateTime local = local(value, LocalDate.class);
        if (!local.toLocalTime().equals(LocalTime.MIDNIGHT) && !local.equals(LocalDateTime.MAX)) {
            throw ConversionRefusal.lossy(value, LocalDate.class);
        }
        return local.toLocalDate();
    }

    /** MariaDB's TIME is a duration, which may be negative or longer than a day. */
    public static @Nullable Object timeOfDayIfItFits(@Nullable Object value) {
        return value instanceof Duration duration && !duration.isNegative() && duration.toDays() == 0
                ? LocalTime.ofNanoOfDay(duration.toNanos())
                : value;
    }

    public static LocalTime toLocalTime(Object value) {
        if (timeOfDayIfItFits(value) instanceof LocalTime time) {
            return time;
        }
        throw value instanceof Duration
                ? ConversionRefusal.lossy(value, LocalTime.class)
                : ConversionRefusal.noConversion(value, LocalTime.class);
    }

    /** A day counts as 24 hours, as it does in the difference of two timestamps. A month has no fixed length. */
    private static Object toDuration(Object value) {
        if (value instanceof LocalTime time) {
            return Duration.ofNanos(time.toNanoOfDay());
        }
        if (value instanceof String text) {
            return Duration.parse(text.strip());
        }
        if (!(value instanceof TemporalAmount amount)) {
            throw ConversionRefusal.noConversion(value, Duration.class);
        }
        Duration duration = Duration.ZERO;
        for (TemporalUnit unit : unitsOf(amount)) {
            if (amount.get(unit) != 0) {
                if (unit.isDateBased() && !unit.equals(ChronoUnit.DAYS)) {
                    throw ConversionRefusal.lossy(value, Duration.class);
                }
                duration = duration.plus(amount.get(unit), unit);
            }
        }
        return duration;
    }

    /** The amount's units. The PostgreSQL driver's interval has minutes, but omits them from {@code getUnits()}. */
    private static Set<TemporalUnit> unitsOf(TemporalAmount amount) {
        Set<TemporalUnit> units = new HashSet<>(amount.getUnits());
        if (units.contains(ChronoUnit.HOURS) && units.contains(ChronoUnit.SECONDS)) {
            units.add(ChronoUnit.MINUTES);
        }
        return units;
    }

    private static Object toPeriod(Object value) {
        if (value instanceof String text) {
            return Period.parse(text.strip());
        }
        if (!(value instanceof TemporalAmount amount)) {
            throw ConversionRefusal.noConversion(value, Period.class);
        }
        Period period = Period.ZERO;
        for (TemporalUnit unit : unitsOf(amount)) {
            long count = amount.get(unit);
            if (unit.equals(ChronoUnit.YEARS)) {
                period = period.plusYears(count);
            } else if (unit.equals(ChronoUnit.MONTHS)) {
                period = period.plusMonths(count);
            } else if (unit.equals(ChronoUnit.DAYS)) {
                period = period.plusDays(count);
            } else if (count != 0) {
                throw ConversionRefusal.lossy(value, Period.class);
            }
        }
        return period;
    }
}
