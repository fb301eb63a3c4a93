package dev.enlist.sql.internal.text;

import dev.enlist.sql.internal.types.NestedList;
import dev.enlist.sql.internal.types.Structured;
import dev.enlist.sql.internal.types.Untyped;
import dev.enlist.tx.internal.row.ArrayLiteral;
import dev.enlist.tx.internal.text.Syntax;
import java.lang.reflect.Array;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Turns a converted value into the value that is sent for one marker. */
public final class ParameterValues {

    private ParameterValues() {}

    /** What to send for a value in a place that takes neither JSON nor a composite value. */
    public static @Nullable Object plain(@Nullable Object value, Syntax syntax) {
        return value instanceof Structured ? single("", Structured.plainOf(value), syntax) : value;
    }

    /** The value for a parameter that is not an {@code in} list. */
    static @Nullable Object single(String name, @Nullable Object converted, Syntax syntax) {
        if (converted instanceof NestedList lists) {
            return lists.whole;
        } else if (!(converted instanceof Collection<?>) && !isForeignArray(converted, syntax)) {
            return converted;
        } else if (syntax == Syntax.POSTGRESQL || syntax == Syntax.H2) {
            return array(name, ArrayLiteral.elements(Objects.requireNonNull(converted)), syntax);
        }
        String shown = ParameterNames.show(name);
        throw new IllegalArgumentException("A collection is bound for " + shown + ", but this database has no arrays."
                + " A collection can only be the whole of a list, as in \"in (" + shown + ")\".");
    }

    /** Whether the value is an array that the driver has no codec for: an array of primitives, or of enum names. */
    private static boolean isForeignArray(@Nullable Object value, Syntax syntax) {
        return value instanceof Untyped[]
                || (syntax == Syntax.POSTGRESQL && ArrayLiteral.isList(value) && !(value instanceof Object[]));
    }

    static @Nullable Object element(String name, @Nullable Object converted) {
        if (ArrayLiteral.isList(converted)) {
            throw new IllegalArgumentException("The elements of " + shown(name) + " are collections"
                    + " or arrays themselves. Bind single values, compare a row as in \"(a, b) in (:pairs)\","
                    + " or bind a Java array such as Integer[][] for an array of several dimensions.");
        }
        return converted;
    }

    /**
     * Makes one array value, whose type comes from its elements. If they do not determine a type, as when all are null,
     * the server is left to infer it.
     */
    static Object array(String name, List<?> elements, Syntax syntax) {
        Structured objects = Structured.ofList(elements);
        if (objects != null) {
            return objects;
        }
        List<@Nullable Object> converted = new ArrayList<>(elements.size());
        Class<?> type = null;
        boolean untyped = false;
        for (Object element : elements) {
            // A float[] may be a vector, which is one value.
            Object value = element instanceof float[] && syntax == Syntax.POSTGRESQL ? element : element(name, element);
            if (value instanceof Untyped text) {
                untyped = syntax == Syntax.POSTGRESQL;
                value = untyped ? value : text.text();
            }
            if (value == null || value instanceof TypedNull) {
                converted.add(null);
            } else {
                converted.add(value);
                type = value instanceof Untyped ? type : commonType(name, type, value, elements);
            }
        }
        if (untyped || type == null) {
            return syntax == Syntax.POSTGRESQL ? Untyped.list(converted) : converted.toArray();
        }
        @Nullable Object[] array = (Object[]) Array.newInstance(type, converted.size());
        for (int i = 0; i < array.length; i++) {
            Object value = converted.get(i);
            array[i] = value == null || type.isInstance(value) ? value : widen((Number) value, type);
        }
        return array;
    }

    private static Class<?> commonType(String name, @Nullable Class<?> soFar, Object value, List<?> elements) {
        Class<?> type = value instanceof Enum<?> constant ? constant.getDeclaringClass() : value.getClass();
        if (soFar == null || soFar == type) {
            return type;
        } else if (isIntegral(soFar) && isIntegral(type)) {
            return Long.class;
        } else if (isExact(soFar) && isExact(type)) {
            return BigDecimal.class;
        } else if (fitsDouble(soFar) && fitsDouble(type)) {
            return Double.class;
        } else if (soFar == Number.class && (type == BigDecimal.class || type == Double.class)) {
            return soFar;
        } else if ((soFar == BigDecimal.class || soFar == Double.class)
                && (type == BigDecimal.class || type == Double.class)
                && elements.stream().allMatch(each -> !(each instanceof Double real) || !Double.isFinite(real))) {
            // As a numeric[] with NaN or an infinity is read.
            return Number.class;
        }
        for (Class<?> common = soFar; common != null; common = common.getSuperclass()) {
            if (common.isInstance(value)
                    && !List.of(Object.class, Number.class, Enum.class).contains(common)) {
                return common;
            }
        }
        throw new IllegalArgumentException("The elements of " + shown(name) + " mix " + soFar.getName() + " with "
                + type.getName() + ". They are sent as one array, so give them all the same type.");
    }

    private static String shown(String name) {
        return name.isEmpty() ? "a list" : ParameterNames.show(name);
    }

    private static boolean isIntegral(Class<?> type) {
        return type == Long.class || type == Integer.class || type == Short.class || type == Byte.class;
    }

    private static boolean isExact(Class<?> type) {
        return isIntegral(type) || type == BigDecimal.class || type == BigInteger.class;
    }

    private static boolean fitsDouble(Class<?> type) {
        return type == Double.class || type == Float.class || (isIntegral(type) && type != Long.class);
    }

    private static Object widen(Number number, Class<?> type) {
        if (type == Long.class) {
            return number.longValue();
        } else if (type == Double.class) {
            return number.doubleValue();
        }
        return new BigDecimal(number.toString());
    }
}
