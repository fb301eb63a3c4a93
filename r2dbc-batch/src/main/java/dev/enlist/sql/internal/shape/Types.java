package dev.enlist.sql.internal.shape;

import java.lang.reflect.GenericArrayType;
import java.lang.reflect.ParameterizedType;
import java.lang.reflect.Type;
import java.lang.reflect.TypeVariable;
import java.lang.reflect.WildcardType;
import java.util.Collection;
import java.util.List;
import java.util.Optional;
import java.util.Set;

/** Questions about generic types. */
public final class Types {

    private Types() {}

    public static Class<?> raw(Type type) {
        if (type instanceof ParameterizedType parameterized) {
            return raw(parameterized.getRawType());
        }
        if (type instanceof GenericArrayType array) {
            return raw(array.getGenericComponentType()).arrayType();
        }
        return type instanceof Class<?> plain ? plain : raw(bound(type));
    }

    public static boolean isSequence(Class<?> type) {
        return type.isArray() || type == List.class || type == Set.class || type == Collection.class;
    }

    /** What an array, a collection or an {@code Optional} holds. */
    public static Type element(Type type) {
        if (type instanceof ParameterizedType parameterized) {
            return parameterized.getActualTypeArguments()[0];
        }
        if (type instanceof GenericArrayType array) {
            return array.getGenericComponentType();
        }
        if (type instanceof Class<?> plain) {
            return plain.isArray() ? plain.getComponentType() : Object.class;
        }
        return element(bound(type));
    }

    /** The type without any arrays, collections and optionals around it. A {@code byte[]} is one value. */
    public static Type leaf(Type type) {
        Class<?> raw = raw(type);
        return raw == Optional.class || (isSequence(raw) && raw != byte[].class) ? leaf(element(type)) : type;
    }

    public static Type withoutOptional(Type type) {
        return raw(type) == Optional.class ? element(type) : type;
    }

    public static boolean isPlatform(Class<?> type) {
        return type.getName().startsWith("java.");
    }

    public static boolean isDrivers(Class<?> type) {
        return type.getName().startsWith("io.r2dbc.");
    }

    /** Replaces the type variables in a member's type, such as {@code List<T>}, by the owner's type arguments. */
    public static Type resolve(Type type, Type owner) {
        return TypeArguments.of(owner).applyTo(type);
    }

    private static Type bound(Type type) {
        return type instanceof WildcardType wildcard
                ? wildcard.getUpperBounds()[0]
                : ((TypeVariable<?>) type).getBounds()[0];
    }
}
