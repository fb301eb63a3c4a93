package dev.enlist.sql.internal.convert;

import java.math.BigDecimal;
import java.math.BigInteger;
import java.math.MathContext;
import java.math.RoundingMode;
import java.util.BitSet;
import java.util.Map;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * Conversions to numbers, which fail if the value would change. The exception is that a fractional type may be rounded
 * to {@code float} or {@code double}.
 */
public final class Numbers {

    /** Any decimal of this many digits, within range, survives a trip through a double. */
    private static final int SAFE_DOUBLE_DIGITS = 15;

    private static final Map<Class<?>, UnaryOperator<Object>> CONVERSIONS = Map.of(
            Long.class, value -> whole(value, Long.MIN_VALUE, Long.MAX_VALUE, Long.class),
            Integer.class, value -> (int) whole(value, Integer.MIN_VALUE, Integer.MAX_VALUE, Integer.class),
            Short.class, value -> (short) whole(value, Short.MIN_VALUE, Short.MAX_VALUE, Short.class),
            Byte.class, value -> (byte) whole(value, Byte.MIN_VALUE, Byte.MAX_VALUE, Byte.class),
            Double.class, Numbers::toDouble,
            Float.class, Numbers::toFloat,
            BigDecimal.class, value -> decimal(value, BigDecimal.class),
            BigInteger.class, Numbers::toBigInteger);

    private Numbers() {}

    public static @Nullable UnaryOperator<Object> to(Class<?> target) {
        return CONVERSIONS.get(target);
    }

    /** Reads a number as PostgreSQL writes it. What BigDecimal cannot hold becomes a Double. */
    public static Number parse(String text) {
        return switch (text) {
            case "NaN", "Infinity", "-Infinity" -> Double.valueOf(text);
            default -> new BigDecimal(text);
        };
    }

    public static long whole(Object value, long min, long max, Class<?> target) {
        long whole;
        if (isSmallWhole(value)) {
            whole = ((Number) value).longValue();
        } else {
            try {
                whole = exact(value, target).longValueExact();
            } catch (ArithmeticException e) {
                throw ConversionRefusal.lossy(value, target);
            }
        }
        if (whole < min || whole > max) {
            throw ConversionRefusal.lossy(value, target);
        }
        return whole;
    }

    private static Object toBigInteger(Object value) {
        try {
            return exact(value, BigInteger.class).toBigIntegerExact();
        } catch (ArithmeticException e) {
            throw ConversionRefusal.lossy(value, BigInteger.class);
        }
    }

    private static Object toDouble(Object value) {
        if (isBinary(value) || value instanceof Integer || value instanceof Short) {
            return ((Number) value).doubleValue();
        }
        BigDecimal decimal = decimal(value, Double.class);
        double near = decimal.doubleValue();
        if (value instanceof BigDecimal) {
            requireInRange(near, decimal.signum() == 0, value, Double.class);
            return near;
        }
        boolean safe = decimal.precision() <= SAFE_DOUBLE_DIGITS && Math.abs(decimal.scale()) < 200;
        if (!safe && !roundTrips(decimal, near, value)) {
            throw ConversionRefusal.lossy(value, Double.class);
        }
        return near;
    }

    private static Object toFloat(Object value) {
        if (isBinary(value) || value instanceof BigDecimal) {
            Number number = (Number) value;
            boolean exact = value instanceof BigDecimal decimal
                    ? decimal.signum() == 0
                    : number.doubleValue() == 0 || !Double.isFinite(number.doubleValue());
            requireInRange(number.floatValue(), exact, value, Float.class);
            return number.floatValue();
        }
        BigDecimal decimal = decimal(value, Float.class);
        float near = decimal.floatValue();
        if (!roundTrips(decimal, near, value)) {
            throw ConversionRefusal.lossy(value, Float.class);
        }
        return near;
    }

    /** Rounding must not turn a number into zero or an infinity. */
    private static void requireInRange(double near, boolean exact, Object value, Class<?> target) {
        if (!exact && (near == 0 || Double.isInfinite(near))) {
            throw ConversionRefusal.lossy(value, target);
        }
    }

    /** Whether {@code near}, written with as many digits as the decimal has, is that decimal. */
    private static boolean roundTrips(BigDecimal decimal, double near, Object value) {
        if (Double.isInfinite(near)) {
            return false;
        }
        int digits = isSmallWhole(value)
                ? decimal.precision()
                : decimal.stripTrailingZeros().precision();
        MathContext context = new MathContext(digits, RoundingMode.HALF_EVEN);
        return new BigDecimal(near).round(context).compareTo(decimal) == 0;
    }

    /** As {@link #decimal}, but a large float keeps the digits that its shortest text leaves out. */
    private static BigDecimal exact(Object value, Class<?> target) {
        return isBinary(value) && Double.isFinite(((Number) value).doubleValue())
                ? new BigDecimal(((Number) value).doubleValue())
                : decimal(value, target);
    }

    private static BigDecimal decimal(Object value, Class<?> target) {
        if (value instanceof BigDecimal decimal) {
            return decimal;
        }
        if (isSmallWhole(value)) {
            return BigDecimal.valueOf(((Number) value).longValue());
        }
        if (value instanceof BigInteger integer) {
            return new BigDecimal(integer);
        }
        if (isBinary(value)) {
            if (!Double.isFinite(((Number) value).doubleValue())) {
                throw new ConversionRefusal(target.getSimpleName() + " cannot hold NaN or an infinity. Use double.");
            }
            return new BigDecimal(value.toString());
        }
        if (value instanceof BitSet bits) {
            return new BigDecimal(
                    bits.stream().mapToObj(BigInteger.ONE::shiftLeft).reduce(BigInteger.ZERO, BigInteger::or));
        }
        // An exponent is refused: a few characters of it could expand to gigabytes of digits.
        if (value instanceof String text && text.indexOf('e') < 0 && text.indexOf('E') < 0) {
            try {
                return new BigDecimal(text.strip());
            } catch (NumberFormatException e) {
                throw ConversionRefusal.malformed(target);
            }
        }
        throw ConversionRefusal.noConversion(value, target);
    }

    private static boolean isSmallWhole(Object value) {
        return value instanceof Long || value instanceof Integer || value instanceof Short || value instanceof Byte;
    }

    private static boolean isBinary(Object value) {
        return value instanceof Double || value instanceof Float;
    }
}
