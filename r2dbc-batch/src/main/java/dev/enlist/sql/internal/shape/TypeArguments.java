package dev.enlist.sql.internal.shape;

import java.lang.reflect.GenericArrayType;
import java.lang.reflect.ParameterizedType;
import java.lang.reflect.Type;
import java.lang.reflect.TypeVariable;
import java.lang.reflect.WildcardType;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** The type arguments that a type supplies for its own type variables and for those of its superclasses. */
public record TypeArguments(Map<Type, Type> byVariable) {

    public static TypeArguments of(Type owner) {
        TypeArguments known = new TypeArguments(new HashMap<>());
        for (Type level = owner; level != null; level = Types.raw(level).getGenericSuperclass()) {
            if (known.applyTo(level) instanceof ParameterizedType parameterized) {
                TypeVariable<?>[] variables = Types.raw(level).getTypeParameters();
                for (int i = 0; i < variables.length; i++) {
                    known.byVariable.put(variables[i], parameterized.getActualTypeArguments()[i]);
                }
            }
        }
        return known;
    }

    /** The type with each known variable replaced, at any depth. */
    public Type applyTo(Type type) {
        if (byVariable.isEmpty()) {
            return type;
        } else if (type instanceof ParameterizedType generic) {
            List<Type> arguments = Arrays.stream(generic.getActualTypeArguments())
                    .map(this::applyTo)
                    .toList();
            return new Parameterized(generic.getRawType(), generic.getOwnerType(), arguments);
        } else if (type instanceof GenericArrayType array) {
            Type component = applyTo(array.getGenericComponentType());
            return component instanceof Class<?> plain ? plain.arrayType() : new GenericArray(component);
        } else if (type instanceof WildcardType wildcard) {
            return applyTo(wildcard.getUpperBounds()[0]);
        }
        return byVariable.getOrDefault(type, type);
    }

    /** A parameterized type that equals the JDK's own implementation, because libraries use types as keys of maps. */
    private record Parameterized(Type getRawType, @Nullable Type getOwnerType, List<Type> arguments)
            implements ParameterizedType {

        @Override
        public Type[] getActualTypeArguments() {
            return arguments.toArray(Type[]::new);
        }

        @Override
        public boolean equals(@Nullable Object other) {
            return other instanceof ParameterizedType that
                    && getRawType.equals(that.getRawType())
                    && Objects.equals(getOwnerType, that.getOwnerType())
                    && arguments.equals(List.of(that.getActualTypeArguments()));
        }

        @Override
        public int hashCode() {
            return arguments.hashCode() ^ Objects.hashCode(getOwnerType) ^ getRawType.hashCode();
        }

        @Override
        public String toString() {
            return arguments.stream()
                    .map(Type::getTypeName)
                    .collect(Collectors.joining(", ", getRawType.getTypeName() + "<", ">"));
        }
    }

    private record GenericArray(Type getGenericComponentType) implements GenericArrayType {

        @Override
        public boolean equals(@Nullable Object other) {
            return other instanceof GenericArrayType that
                    && getGenericComponentType.equals(that.getGenericComponentType());
        }

        @Override
        public int hashCode() {
            return getGenericComponentType.hashCode();
        }

        @Override
        public String toString() {
            return getGenericComponentType.getTypeName() + "[]";
        }
    }
}
