package dev.enlist.sql.internal.codec;

import dev.enlist.sql.MappingException;
import dev.enlist.sql.internal.mapping.DecodingRow;
import dev.enlist.sql.internal.types.ByteaText;
import dev.enlist.sql.internal.types.IntervalText;
import dev.enlist.tx.internal.row.ArrayLiteral;
import dev.enlist.tx.internal.row.Oid;
import io.r2dbc.postgresql.codec.Interval;
import io.r2dbc.spi.Blob;
import java.nio.ByteBuffer;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.time.OffsetDateTime;
import java.time.OffsetTime;
import java.time.Year;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.time.format.DateTimeParseException;
import java.time.zone.ZoneOffsetTransition;
import java.util.Date;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/**
 * Reads, on both paths, what the driver's codecs get wrong: bytes and intervals under the server's other styles, and
 * times that need the session's zone. It also says why a date in another style cannot be read.
 */
public final class Decoding {

    private static final Instant INFINITY = OffsetDateTime.MAX.toInstant();
    private static final Instant MINUS_INFINITY = OffsetDateTime.MIN.toInstant();

    private Decoding() {}

    public static boolean covers(int oid) {
        return isBytes(oid)
                || isDated(oid)
                || oid == Oid.INTERVAL
                || oid == Oid.INTERVAL_ARRAY
                || oid == Oid.TIMETZ
                || oid == Oid.TIMETZ_ARRAY;
    }

    public static boolean isBytes(int oid) {
        return oid == Oid.BYTEA || oid == Oid.BYTEA_ARRAY;
    }

    public static boolean isDated(int oid) {
        return switch (oid) {
            case Oid.DATE, Oid.DATE_ARRAY, Oid.TIMESTAMP, Oid.TIMESTAMP_ARRAY, Oid.TIMESTAMPTZ, Oid.TIMESTAMPTZ_ARRAY ->
                true;
            default -> false;
        };
    }

    /** The value of a column whose type is {@linkplain #covers covered}. */
    public static @Nullable Object read(DecodingRow row, int index, int oid, Class<?> type) {
        Class<?> leaf = NestedArrays.leaf(type);
        Object value;
        if (isDated(oid)) {
            try {
                value = dated(row, index, oid, leaf);
                return type.isInstance(value) ? value : row.byDriver(index, type);
            } catch (DateTimeParseException holdsTheValue) {
                throw refusal(
                        row, index, "dates are read only in the ISO style. Leave DateStyle at ISO, or read a String.");
            }
        } else if (isBytes(oid)) {
            Class<?> made = leaf == byte[].class || leaf == Blob.class ? leaf : ByteBuffer.class;
            value = fromText(
                    row, index, oid == Oid.BYTEA_ARRAY, leaf, made, text -> bytesAs(made, ByteaText.read(text)));
        } else if (oid == Oid.INTERVAL || oid == Oid.INTERVAL_ARRAY) {
            value = fromText(
                    row, index, oid == Oid.INTERVAL_ARRAY, leaf, Interval.class, text -> interval(row, index, text));
        } else {
            value = row.byDriver(index, type);
            // The driver drops the offset of 24:00:00.
            return NestedArrays.anyMatch(value, OffsetTime.MAX::equals)
                    ? fromText(row, index, oid == Oid.TIMETZ_ARRAY, leaf, OffsetTime.class, Decoding::offsetTime)
                    : value;
        }
        return type.isInstance(value) ? value : row.byDriver(index, type);
    }

    public static Object bytesAs(Class<?> type, byte[] bytes) {
        if (type == Blob.class) {
            return Blob.from(Mono.just(ByteBuffer.wrap(bytes)));
        }
        return type == byte[].class ? bytes : ByteBuffer.wrap(bytes);
    }

    private static @Nullable Object fromText(
            DecodingRow row,
            int index,
            boolean array,
            Class<?> wanted,
            Class<?> made,
            Function<String, Object> reader) {
        // Asked for a String, the driver would use the user's codec for text.
        if (!wanted.isAssignableFrom(made) || !(row.byDriver(index, CharSequence.class) instanceof String text)) {
            return null;
        }
        return array
                ? NestedArrays.map(ArrayLiteral.parse(text), made, each -> reader.apply((String) each))
                : reader.apply(text);
    }

    private static Interval interval(DecodingRow row, int index, String text) {
        Interval interval = IntervalText.read(text);
        if (interval == null) {
            throw refusal(row, index, "the interval is infinite, or has more hours than an int holds. Read a String.");
        }
        return interval;
    }

    private static OffsetTime offsetTime(String text) {
        int sign = Math.max(text.indexOf('+'), text.indexOf('-'));
        LocalTime time = text.startsWith("24") ? LocalTime.MAX : LocalTime.parse(text.substring(0, sign));
        return time.atOffset(ZoneOffset.of(text.substring(sign)));
    }

    private static @Nullable Object dated(DecodingRow row, int index, int oid, Class<?> leaf) {
        boolean zoned = oid == Oid.TIMESTAMPTZ || oid == Oid.TIMESTAMPTZ_ARRAY;
        UnaryOperator<Object> conversion;
        if (leaf == Instant.class) {
            conversion = value -> instant(row, index, value);
        } else if (leaf == Date.class) {
            conversion = value -> Date.from(instant(row, index, value));
        } else if (leaf == LocalDateTime.class && zoned) {
            conversion = value -> local(row, index, value);
        } else {
            return null;
        }
        Object natural = row.byDriver(index, Object.class);
        if (natural instanceof Object[] array) {
            return NestedArrays.map(array, leaf, conversion);
        }
        return natural == null ? null : conversion.apply(natural);
    }

    private static Instant instant(DecodingRow row, int index, Object value) {
        if (value instanceof OffsetDateTime moment) {
            return instant(row, index, moment.toInstant());
        } else if (value instanceof Instant instant) {
            return !instant.isBefore(INFINITY) ? Instant.MAX : instant.isAfter(MINUS_INFINITY) ? instant : Instant.MIN;
        }
        LocalDateTime local = value instanceof LocalDate date ? date.atStartOfDay() : (LocalDateTime) value;
        if (local.getYear() == Year.MAX_VALUE || local.getYear() == Year.MIN_VALUE) {
            return local.getYear() > 0 ? Instant.MAX : Instant.MIN;
        }
        return local.toInstant(offsetAt(local, zone(row, index)));
    }

    private static LocalDateTime local(DecodingRow row, int index, Object value) {
        if (value instanceof OffsetDateTime inSessionsZone) {
            return inSessionsZone.toLocalDateTime();
        }
        Instant instant = instant(row, index, value);
        if (instant.equals(Instant.MAX) || instant.equals(Instant.MIN)) {
            return instant.equals(Instant.MAX) ? LocalDateTime.MAX : LocalDateTime.MIN;
        }
        return LocalDateTime.ofInstant(instant, zone(row, index));
    }

    private static ZoneId zone(DecodingRow row, int index) {
        ZoneId zone = row.zone();
        if (zone == null) {
            throw refusal(
                    row,
                    index,
                    "that takes the session's zone, and Java has no rules for it. Convert it in SQL,"
                            + " or set TimeZone to a region or a fixed offset.");
        }
        return zone;
    }

    public static MappingException refusal(DecodingRow row, int index, String reason) {
        return new MappingException("Cannot read column \"" + row.nameOf(index) + "\": " + reason);
    }

    /**
     * The offset that the server gives a local time. A time that a clock change skips or repeats is taken as the later
     * of its two possible instants.
     */
    public static ZoneOffset offsetAt(LocalDateTime local, ZoneId zone) {
        ZoneOffsetTransition change = zone.getRules().getTransition(local);
        return change != null && change.isOverlap()
                ? change.getOffsetAfter()
                : zone.getRules().getOffset(local);
    }
}
