package dev.enlist.sql.internal.shape;

import dev.enlist.tx.internal.row.Coercions;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodType;
import java.lang.reflect.Type;
import java.util.HashSet;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** A record of one component, such as {@code OrderId(long value)}, which stands for that component's value. */
public record ValueRecord(Type content, MethodHandle constructor) {

    /** Null unless the type is such a record. One that holds itself, such as a tree, is not. */
    public static @Nullable ValueRecord of(Type type) {
        Set<Class<?>> seen = new HashSet<>();
        for (Type level = type; hasOneComponent(level); level = Types.leaf(contentOf(level))) {
            if (!seen.add(Types.raw(level))) {
                return null;
            }
        }
        Structure structure = seen.isEmpty() ? null : Structure.ofRecordOrBean(type);
        return structure == null
                ? null
                : new ValueRecord(contentOf(type), structure.constructor().asType(MethodType.genericMethodType(1)));
    }

    /** What the type holds in the end, through lists, optionals and such records. */
    public static Class<?> innermost(Type type) {
        ValueRecord wrapper = of(Types.leaf(type));
        return wrapper == null ? Coercions.boxed(Types.raw(Types.leaf(type))) : innermost(wrapper.content);
    }

    private static boolean hasOneComponent(Type type) {
        Class<?> raw = Types.raw(type);
        return raw.isRecord() && raw.getRecordComponents().length == 1;
    }

    private static Type contentOf(Type type) {
        Type content = Types.resolve(Types.raw(type).getRecordComponents()[0].getGenericType(), type);
        return content instanceof Class<?> plain ? Coercions.boxed(plain) : content;
    }

    /** The record for a value, or null for null. */
    public @Nullable Object wrap(@Nullable Object value) {
        try {
            return value == null ? null : (Object) constructor.invokeExact(value);
        } catch (Throwable thrown) {
            throw Handles.<RuntimeException>rethrow(thrown);
        }
    }
}
