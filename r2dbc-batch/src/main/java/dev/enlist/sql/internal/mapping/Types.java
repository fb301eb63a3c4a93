package dev.enlist.sql.internal.mapping;

import java.lang.reflect.GenericArrayType;
import java.lang.reflect.ParameterizedType;
import java.lang.reflect.Type;
import java.lang.reflect.TypeVariable;
import java.lang.reflect.WildcardType;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.Set;

/** Questions about generic types. */
final class Types {

    private Types() {}

    static Class<?> raw(Type type) {
        if (type instanceof ParameterizedType parameterized) {
            return raw(parameterized.getRawType());
        }
        if (type instanceof GenericArrayType array) {
            return raw(array.getGenericComponentType()).arrayType();
        }
        return type instanceof Class<?> plain ? plain : raw(bound(type));
    }

    static boolean isSequence(Class<?> type) {
        return type.isArray() || type == List.class || type == Set.class || type == Collection.class;
    }

    /** What an array, a collection or an {@code Optional} holds. */
    static Type element(Type type) {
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

    /** Replaces a superclass's type variable, as in {@code Entity<K> { K id; }}, by what {@code owner} gives it. */
    static Type resolve(Type type, Class<?> owner) {
        if (type instanceof TypeVariable<?> variable) {
            for (Class<?> level = owner; level != null; level = level.getSuperclass()) {
                if (level.getGenericSuperclass() instanceof ParameterizedType parent
                        && variable.getGenericDeclaration().equals(parent.getRawType())) {
                    int index = Arrays.asList(raw(parent).getTypeParameters()).indexOf(variable);
                    return resolve(parent.getActualTypeArguments()[index], owner);
                }
            }
        }
        return type;
    }

    private static Type bound(Type type) {
        return type instanceof WildcardType wildcard
                ? wildcard.getUpperBounds()[0]
                : ((TypeVariable<?>) type).getBounds()[0];
    }
}
