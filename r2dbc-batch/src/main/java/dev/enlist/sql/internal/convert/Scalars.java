package dev.enlist.sql.internal.convert;

import dev.enlist.sql.internal.types.ValueType;
import dev.enlist.sql.internal.types.ValueTypes;
import dev.enlist.tx.internal.row.Coercions;
import java.math.BigDecimal;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.nio.charset.StandardCharsets;
import java.time.DayOfWeek;
import java.time.Month;
import java.time.Year;
import java.time.temporal.Temporal;
import java.time.temporal.TemporalAmount;
import java.util.HashMap;
import java.util.Locale;
import java.util.Map;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** The built-in conversions of single values. */
public final class Scalars {

    private static final Map<Class<?>, UnaryOperator<Object>> CONVERSIONS = Map.ofEntries(
            Map.entry(String.class, Scalars::toText),
            Map.entry(Boolean.class, Scalars::toBoolean),
            Map.entry(Character.class, Scalars::toCharacter),
            Map.entry(byte[].class, Scalars::toBytes),
            Map.entry(ByteBuffer.class, value -> ByteBuffer.wrap(toBytes(value))),
            Map.entry(Year.class, value -> Year.of(toInt(value, Year.class))));

    private Scalars() {}

    /** The conversion to a type, or null if only a driver or a user's converter can make that type. */
    public static @Nullable UnaryOperator<Object> to(Class<?> target) {
        if (target.isEnum()) {
            return toEnum(target);
        }
        UnaryOperator<Object> conversion = Numbers.to(target);
        conversion = conversion != null ? conversion : Temporals.to(target);
        conversion = conversion != null ? conversion : CONVERSIONS.get(target);
        return conversion != null ? conversion : parsed(target);
    }

    private static @Nullable UnaryOperator<Object> parsed(Class<?> target) {
        ValueType<?> type = ValueTypes.of(target);
        Function<String, ?> parser = type == null || type.javaClass != target ? null : type.parser();
        return parser == null
                ? null
                : value -> {
                    if (value instanceof String text) {
                        return parser.apply(text.strip());
                    }
                    throw ConversionRefusal.noConversion(value, target);
                };
    }

    private static UnaryOperator<Object> toEnum(Class<?> target) {
        Map<String, Object> exact = new HashMap<>();
        // Labels of PostgreSQL enums are mostly lower case. If two constants differ only in case, their lower-case name
        // is ambiguous and maps to null.
        Map<String, @Nullable Object> folded = new HashMap<>();
        for (Object constant : target.getEnumConstants()) {
            String name = ((Enum<?>) constant).name();
            exact.put(name, constant);
            String key = name.toLowerCase(Locale.ROOT);
            folded.put(key, folded.containsKey(key) ? null : constant);
        }
        return value -> {
            if (value instanceof Number && (target == DayOfWeek.class || target == Month.class)) {
                return target == Month.class ? Month.of(toInt(value, target)) : DayOfWeek.of(toInt(value, target));
            }
            if (!(value instanceof String || value instanceof Enum<?>)) {
                throw ConversionRefusal.noConversion(value, target);
            }
            String name = value instanceof Enum<?> other ? other.name() : ((String) value).stripTrailing();
            Object constant = exact.get(name);
            constant = constant != null ? constant : folded.get(name.toLowerCase(Locale.ROOT));
            if (constant == null) {
                throw new ConversionRefusal("the value names no constant of " + target.getSimpleName()
                        + ". Add the constant, or register a converter.");
            }
            return constant;
        };
    }

    private static Object toText(Object value) {
        if (value instanceof BigDecimal decimal) {
            return decimal.toPlainString();
        }
        if (value instanceof Enum<?> constant) {
            return constant.name();
        }
        if (value instanceof ByteBuffer || value instanceof byte[]) {
            try {
                return StandardCharsets.UTF_8
                        .newDecoder()
                        .decode(ByteBuffer.wrap(toBytes(value)))
                        .toString();
            } catch (CharacterCodingException e) {
                throw new ConversionRefusal("the bytes are not UTF-8 text. Use byte[].");
            }
        }
        if (value instanceof Number
                || value instanceof Character
                || ValueTypes.has(value.getClass(), ValueType.Trait.PRINTED)
                || value instanceof Temporal
                || value instanceof TemporalAmount) {
            return value.toString();
        }
        throw ConversionRefusal.noConversion(value, String.class);
    }

    private static Object toBoolean(Object value) {
        if (value instanceof String text) {
            return switch (text) {
                case "t", "true", "1" -> true;
                case "f", "false", "0" -> false;
                default -> throw ConversionRefusal.malformed(Boolean.class);
            };
        }
        return Numbers.whole(value, 0, 1, Boolean.class) == 1;
    }

    private static Object toCharacter(Object value) {
        if (!(value instanceof String text)) {
            throw ConversionRefusal.noConversion(value, Character.class);
        }
        if (text.length() != 1) {
            throw ConversionRefusal.lossy(value, Character.class);
        }
        return text.charAt(0);
    }

    private static byte[] toBytes(Object value) {
        if (value instanceof byte[] bytes) {
            return bytes;
        }
        if (value instanceof ByteBuffer buffer) {
            return Coercions.bytes(buffer);
        }
        if (value instanceof String text) {
            return text.getBytes(StandardCharsets.UTF_8);
        }
        throw ConversionRefusal.noConversion(value, byte[].class);
    }

    private static int toInt(Object value, Class<?> target) {
        return (int) Numbers.whole(value, Integer.MIN_VALUE, Integer.MAX_VALUE, target);
    }
}
