package dev.enlist.sql.internal.infer;

import dev.enlist.sql.internal.codec.NestedArrays;
import dev.enlist.sql.internal.driver.LateValues;
import dev.enlist.sql.internal.driver.UserCodecs;
import dev.enlist.sql.internal.text.TypedNull;
import dev.enlist.sql.internal.text.Untyped;
import java.math.BigDecimal;
import java.net.URI;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.util.Arrays;
import java.util.Objects;
import java.util.Set;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/** The values that could be sent as a quoted literal is, with no type. A value's kind is what its typing depends on. */
final class OpenValues {

    /** The kind of a null that has no type. */
    static final Class<?> NULL = Void.class;

    /** The kind of a list whose elements have no type. */
    static final Class<?> BLANK_LIST = Void[].class;

    /** The kind of a value that gets its form later, and is only left out of the way here. */
    static final Class<?> LATE = LateValues.class;

    /** Their elements' {@code toString} is a literal. */
    private static final Set<Class<?>> LISTS = Set.of(
            String[].class,
            Long[].class,
            Integer[].class,
            Short[].class,
            BigDecimal[].class,
            Double[].class,
            Float[].class,
            UUID[].class,
            Character[].class,
            URI[].class,
            LocalDate[].class,
            LocalDateTime[].class);

    private OpenValues() {}

    /** Null for a value that keeps its own type. */
    static @Nullable Class<?> kindOf(@Nullable Object value) {
        if (value instanceof String) {
            return String.class;
        } else if (value == null) {
            return NULL;
        } else if (value instanceof Untyped untyped) {
            return switch (untyped.shape()) {
                case SINGLE -> Untyped.class;
                case LIST -> Untyped[].class;
                case BLANK_LIST -> BLANK_LIST;
            };
        } else if (value instanceof TypedNull absent) {
            return kindOfNull(absent.type());
        }
        return value instanceof Object[] && LISTS.contains(value.getClass()) ? value.getClass() : null;
    }

    private static @Nullable Class<?> kindOfNull(Class<?> type) {
        if (type == String.class || LISTS.contains(type)) {
            return type;
        }
        return type == Object.class ? NULL : null;
    }

    /** Like the other, but what a codec of the user's takes keeps the type that it gives. */
    static @Nullable Class<?> kindOf(@Nullable Object value, UserCodecs own) {
        Class<?> kind = kindOf(value);
        if (kind == null || own.isEmpty() || !hasOwnType(kind)) {
            return kind;
        }
        Object sample = value instanceof TypedNull ? "" : value;
        return NestedArrays.anyMatch(sample, own::encodes) || own.encodes(Objects.requireNonNull(sample)) ? null : kind;
    }

    /** Whether such a value is sent with a type unless that is taken from it. */
    static boolean hasOwnType(Class<?> kind) {
        return kind == String.class || LISTS.contains(kind);
    }

    /** Whether such a value is as good in any type. */
    static boolean isBlank(Class<?> kind) {
        return kind == NULL || kind == BLANK_LIST || kind == LATE;
    }

    /** Whether what was learnt for one kind holds for another. */
    static boolean covers(Class<?> learnt, Class<?> kind) {
        return kind == learnt
                || kind == NULL
                || (kind == BLANK_LIST && learnt.isArray())
                || (kind == Untyped.class && learnt == String.class)
                || (kind == Untyped[].class && learnt == String[].class);
    }

    /** The value without a type. */
    static @Nullable Object untyped(@Nullable Object value) {
        if (value instanceof String text) {
            return new Untyped(text);
        }
        return value instanceof Object[] list ? Untyped.list(Arrays.asList(list)) : null;
    }
}
