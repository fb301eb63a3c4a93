package dev.enlist.sql.internal.codec;

import java.lang.reflect.Array;
import java.util.Arrays;
import java.util.function.Predicate;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** Arrays of any number of dimensions. */
public final class NestedArrays {

    private NestedArrays() {}

    /** The element type with all array dimensions removed. A {@code byte[]} counts as a single value. */
    public static Class<?> leaf(Class<?> type) {
        return type.isArray() && type != byte[].class ? leaf(type.getComponentType()) : type;
    }

    /** An array of the same shape, whose values other than null are what the function makes of them. */
    public static Object[] map(@Nullable Object[] array, Class<?> leaf, UnaryOperator<Object> function) {
        Class<?> component = leaf;
        @Nullable Object[] mapped = new Object[array.length];
        for (int i = 0; i < array.length; i++) {
            Object element = array[i];
            if (element instanceof Object[] inner) {
                Object[] row = map(inner, leaf, function);
                component = row.getClass();
                mapped[i] = row;
            } else if (element != null) {
                mapped[i] = function.apply(element);
            }
        }
        Object[] typed = (Object[]) Array.newInstance(component, array.length);
        System.arraycopy(mapped, 0, typed, 0, array.length);
        return typed;
    }

    public static boolean anyMatch(@Nullable Object value, Predicate<Object> test) {
        return value instanceof Object[] array
                ? Arrays.stream(array).anyMatch(element -> anyMatch(element, test))
                : value != null && test.test(value);
    }
}
