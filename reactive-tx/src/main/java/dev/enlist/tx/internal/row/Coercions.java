package dev.enlist.tx.internal.row;

import io.r2dbc.spi.Blob;
import io.r2dbc.spi.Clob;
import java.io.ByteArrayInputStream;
import java.io.InputStream;
import java.lang.invoke.MethodType;
import java.lang.reflect.Array;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.net.URI;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.time.DayOfWeek;
import java.time.Duration;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.time.Month;
import java.time.MonthDay;
import java.time.OffsetDateTime;
import java.time.OffsetTime;
import java.time.Period;
import java.time.Year;
import java.time.YearMonth;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.time.ZonedDateTime;
import java.time.temporal.Temporal;
import java.util.BitSet;
import java.util.Date;
import java.util.Map;
import java.util.UUID;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/** The conversions that clients expect of a driver's row. Like a driver's, they narrow without complaint. */
public final class Coercions {

    private static final Map<Class<?>, Function<Number, Object>> FROM_NUMBER = Map.ofEntries(
            Map.entry(Long.class, Number::longValue),
            Map.entry(Integer.class, Number::intValue),
            Map.entry(Short.class, Number::shortValue),
            Map.entry(Byte.class, Number::byteValue),
            Map.entry(Double.class, Number::doubleValue),
            Map.entry(Float.class, Number::floatValue),
            Map.entry(BigDecimal.class, number -> new BigDecimal(number.toString())),
            Map.entry(BigInteger.class, number -> new BigDecimal(number.toString()).toBigInteger()),
            Map.entry(Boolean.class, number -> number.doubleValue() != 0),
            Map.entry(Year.class, number -> Year.of(number.intValue())),
            Map.entry(Month.class, number -> Month.of(number.intValue())),
            Map.entry(DayOfWeek.class, number -> DayOfWeek.of(number.intValue())));

    private static final Map<Class<?>, Function<String, Object>> FROM_TEXT = Map.ofEntries(
            Map.entry(Character.class, text -> text.charAt(0)),
            Map.entry(Double.class, Double::valueOf),
            Map.entry(Float.class, Float::valueOf),
            Map.entry(UUID.class, text -> UUID.fromString(text.trim())),
            Map.entry(URI.class, text -> URI.create(text.trim())),
            Map.entry(ZoneId.class, text -> ZoneId.of(text.trim())),
            Map.entry(Period.class, text -> Period.parse(text.trim())),
            Map.entry(YearMonth.class, text -> YearMonth.parse(text.trim())),
            Map.entry(MonthDay.class, text -> MonthDay.parse(text.trim())),
            Map.entry(Clob.class, text -> Clob.from(Mono.just(text))));

    private static final Map<Class<?>, Function<byte[], Object>> FROM_BYTES = Map.of(
            byte[].class, bytes -> bytes,
            ByteBuffer.class, ByteBuffer::wrap,
            InputStream.class, ByteArrayInputStream::new,
            Blob.class, bytes -> Blob.from(Mono.just(ByteBuffer.wrap(bytes))),
            String.class, bytes -> new String(bytes, StandardCharsets.UTF_8));

    private static final Map<Class<?>, Function<OffsetDateTime, Object>> FROM_MOMENT = Map.of(
            Instant.class, OffsetDateTime::toInstant,
            OffsetDateTime.class, moment -> moment,
            ZonedDateTime.class, OffsetDateTime::toZonedDateTime,
            Date.class, moment -> Date.from(moment.toInstant()),
            LocalDateTime.class, OffsetDateTime::toLocalDateTime,
            LocalDate.class,
                    moment -> moment.withOffsetSameInstant(ZoneOffset.UTC).toLocalDate(),
            LocalTime.class, OffsetDateTime::toLocalTime,
            OffsetTime.class, OffsetDateTime::toOffsetTime);

    private Coercions() {}

    public static Class<?> boxed(Class<?> type) {
        return type.isPrimitive() ? MethodType.methodType(type).wrap().returnType() : type;
    }

    public static boolean isMoment(Class<?> type) {
        return type == Instant.class
                || type == OffsetDateTime.class
                || type == ZonedDateTime.class
                || type == Date.class;
    }

    public static byte[] bytes(ByteBuffer buffer) {
        byte[] bytes = new byte[buffer.remaining()];
        buffer.get(buffer.position(), bytes);
        return bytes;
    }

    /**
     * Converts a value to the type. Buffers and arrays are copied, so that no reader changes what the next one sees.
     */
    static Object convert(Object value, Class<?> type) {
        Object converted = tryConvert(value, type);
        if (converted == null) {
            throw new IllegalArgumentException("Cannot read a value of type "
                    + value.getClass().getName() + " as " + type.getName() + " from a buffered row");
        }
        return converted;
    }

    private static @Nullable Object tryConvert(Object value, Class<?> type) {
        Class<?> target = type.isInstance(value) ? value.getClass() : type;
        if (value instanceof ByteBuffer buffer) {
            return apply(FROM_BYTES, type.isInstance(value) ? ByteBuffer.class : type, bytes(buffer));
        }
        if (value instanceof byte[] bytes) {
            return apply(FROM_BYTES, target, bytes.clone());
        }
        if (value instanceof Object[] elements) {
            return target.isArray() ? array(elements, target.getComponentType()) : null;
        }
        if (type.isInstance(value)) {
            return value;
        }
        if (type == String.class) {
            return value instanceof BigDecimal decimal ? decimal.toPlainString() : value.toString();
        }
        if (value instanceof Number number) {
            return apply(FROM_NUMBER, type, number);
        }
        if (value instanceof Boolean flag) {
            return apply(FROM_NUMBER, type, flag ? 1 : 0);
        }
        if (value instanceof BitSet bits) {
            return apply(FROM_NUMBER, type, bits.isEmpty() ? 0 : bits.toLongArray()[0]);
        }
        if (value instanceof Duration duration && type == LocalTime.class) {
            return LocalTime.MIDNIGHT.plus(duration);
        }
        if (value instanceof Temporal temporal) {
            return fromTemporal(temporal, type);
        }
        return value instanceof String text ? fromText(text, type) : null;
    }

    private static @Nullable Object fromText(String text, Class<?> type) {
        if (FROM_TEXT.containsKey(type)) {
            return apply(FROM_TEXT, type, text);
        }
        if (FROM_BYTES.containsKey(type)) {
            return apply(FROM_BYTES, type, text.getBytes(StandardCharsets.UTF_8));
        }
        if (type.isArray()) {
            return array(ArrayLiteral.parse(text), type.getComponentType());
        }
        if (type.isEnum()) {
            for (Object constant : type.getEnumConstants()) {
                if (((Enum<?>) constant).name().equals(text)) {
                    return constant;
                }
            }
            return null;
        }
        return FROM_NUMBER.containsKey(type) ? apply(FROM_NUMBER, type, new BigDecimal(text.trim())) : null;
    }

    private static @Nullable Object fromTemporal(Temporal value, Class<?> type) {
        if (value instanceof LocalTime time) {
            return type == Duration.class ? Duration.ofNanos(time.toNanoOfDay()) : null;
        }
        if (value instanceof OffsetTime time) {
            return type == LocalTime.class ? time.toLocalTime() : null;
        }
        if (value instanceof LocalDate date) {
            return tryConvert(date.atStartOfDay(), type);
        }
        if (value instanceof LocalDateTime local) {
            ZoneId zone = isMoment(type) ? ZoneId.systemDefault() : ZoneOffset.UTC;
            return apply(FROM_MOMENT, type, local.atZone(zone).toOffsetDateTime());
        }
        if (value instanceof Instant instant) {
            return apply(
                    FROM_MOMENT, type, instant.atZone(ZoneId.systemDefault()).toOffsetDateTime());
        }
        return apply(FROM_MOMENT, type, OffsetDateTime.from(value));
    }

    private static Object array(@Nullable Object[] elements, Class<?> component) {
        Object array = Array.newInstance(component, elements.length);
        Class<?> boxed = boxed(component);
        for (int i = 0; i < elements.length; i++) {
            Object element = elements[i];
            if (element != null) {
                Array.set(array, i, convert(element, boxed));
            } else if (component.isPrimitive()) {
                throw new NullPointerException("An element is NULL, which " + component + " cannot hold");
            }
        }
        return array;
    }

    private static <V> @Nullable Object apply(Map<Class<?>, Function<V, Object>> table, Class<?> type, V value) {
        Function<V, Object> conversion = table.get(type);
        return conversion == null ? null : conversion.apply(value);
    }
}
