package dev.enlist.sql.internal.note;

import dev.enlist.sql.internal.mapping.JsonValues;
import dev.enlist.sql.internal.text.Bindings;
import dev.enlist.sql.internal.text.ConvertedValues;
import dev.enlist.sql.internal.text.TypedNull;
import java.lang.reflect.ParameterizedType;
import java.lang.reflect.Type;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Names the Java type of a parameter, and says nothing of its value. */
final class JavaTypes {

    private JavaTypes() {}

    static String of(Bindings.@Nullable Entry bound) {
        if (bound == null) {
            return "unbound";
        }
        return bound.declared() == Object.class ? ofValue(bound.value(), true) : name(bound.declared());
    }

    private static String ofValue(@Nullable Object value, boolean withElements) {
        if (value instanceof TypedNull absent) {
            return absent.type() == Object.class ? "null" : name(absent.type());
        } else if (value instanceof ConvertedValues.Done done) {
            return ofValue(done.value(), withElements);
        } else if (value instanceof JsonValues.Pending json) {
            return ofValue(json.value(), withElements) + " as JSON";
        } else if (value instanceof Optional<?> optional) {
            return withElements ? holding("Optional", optional.stream().toList()) : "Optional";
        } else if (value instanceof Collection<?> elements) {
            return withElements ? holding(name(value.getClass()), elements) : name(value.getClass());
        }
        return value == null
                ? "null"
                : name(value instanceof Enum<?> constant ? constant.getDeclaringClass() : value.getClass());
    }

    private static String holding(String kind, Collection<?> elements) {
        try {
            return elements.stream()
                    .filter(Objects::nonNull)
                    .findFirst()
                    .map(first -> kind + "<" + ofValue(first, false) + ">")
                    .orElse(kind);
        } catch (RuntimeException changedSinceItWasBound) {
            return kind;
        }
    }

    private static String name(Type type) {
        if (type instanceof ParameterizedType generic) {
            return Arrays.stream(generic.getActualTypeArguments())
                    .map(JavaTypes::name)
                    .collect(Collectors.joining(", ", name(generic.getRawType()) + "<", ">"));
        }
        if (!(type instanceof Class<?> plain)) {
            return type.getTypeName();
        } else if (plain == JsonValues.Pending.class) {
            return "JSON";
        }
        // The classes that implement these are seldom the ones that the user wrote.
        for (Class<?> kind : List.of(List.class, Set.class, Collection.class, Map.class)) {
            if (kind.isAssignableFrom(plain)) {
                return kind.getSimpleName();
            }
        }
        return plain.isAnonymousClass() ? plain.getName() : plain.getSimpleName();
    }
}
