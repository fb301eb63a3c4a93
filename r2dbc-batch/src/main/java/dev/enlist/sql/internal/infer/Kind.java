package dev.enlist.sql.internal.infer;

import dev.enlist.sql.internal.codec.NestedArrays;
import dev.enlist.sql.internal.driver.UserCodecs;
import dev.enlist.sql.internal.text.TypedNull;
import dev.enlist.sql.internal.types.Untyped;
import dev.enlist.sql.internal.types.ValueType;
import dev.enlist.sql.internal.types.ValueTypes;
import dev.enlist.tx.internal.row.ArrayLiteral;
import java.time.DayOfWeek;
import java.time.Month;
import java.time.Period;
import org.jspecify.annotations.Nullable;

/** The kinds of value, by the forms in which they can be sent. */
enum Kind {
    /** A value that is always sent with its own type. */
    FIXED,
    /** A null that has no type. */
    NULL,
    /** A string, or another value that the driver would send as a string. */
    STRING,
    /** A text that never had a type, such as JSON. */
    TEXT,
    /** The name of an enum's constant. */
    NAME,
    PERIOD,
    /** A {@code DayOfWeek} or a {@code Month}, which is a number or a name. */
    DAY,
    /** A {@code Long} that would fit an {@code int}. */
    LONG,
    STRING_LIST,
    NAME_LIST,
    DAY_LIST,
    /** A list that has no element but null, and so could be of any type. */
    BLANK_LIST,
    /** A list that has a type of its own, and can also be written as an untyped array literal. */
    TYPED_LIST,
    FIXED_LIST;

    private static final ClassValue<Kind> BY_CLASS = new ClassValue<>() {
        @Override
        protected Kind computeValue(Class<?> type) {
            Class<?> leaf = NestedArrays.leaf(type);
            return leaf == type ? ofSingle(type) : ofListOf(leaf);
        }
    };

    /** The kind of the value, ignoring the user's codecs, so that no driver is needed. */
    static Kind of(@Nullable Object value) {
        if (value instanceof String) {
            return STRING;
        } else if (value instanceof Long number) {
            return number == number.intValue() ? LONG : FIXED;
        } else if (value == null) {
            return NULL;
        } else if (value instanceof Untyped untyped) {
            return switch (untyped.shape()) {
                case NAME -> NAME;
                case TEXT -> TEXT;
                case LIST -> NAME_LIST;
                case BLANK_LIST -> BLANK_LIST;
            };
        } else if (value instanceof TypedNull absent) {
            Kind kind = BY_CLASS.get(absent.type());
            return absent.type() == Object.class
                            || (kind == FIXED && absent.type().isEnum())
                    ? NULL
                    : kind;
        }
        return BY_CLASS.get(value.getClass());
    }

    /** The kind of the value, given the user's codecs. A value that one of them encodes keeps that codec's type. */
    static Kind of(@Nullable Object value, UserCodecs own) {
        Kind kind = of(value);
        if (own.isEmpty() || kind == FIXED || value == null || value instanceof Untyped) {
            return kind;
        }
        Object sample = value instanceof TypedNull ? kind.sample(classOf(value)) : value;
        if (sample == null || !(own.encodes(sample) || NestedArrays.anyMatch(sample, own::encodes))) {
            return kind;
        }
        return kind.isList() && !own.encodes(sample) ? FIXED_LIST : FIXED;
    }

    private static Kind ofSingle(Class<?> type) {
        if (type == DayOfWeek.class || type == Month.class) {
            return DAY;
        } else if (type == Period.class || type == Long.class) {
            return type == Period.class ? PERIOD : LONG;
        }
        return ValueTypes.has(type, ValueType.Trait.STRING) ? STRING : FIXED;
    }

    private static Kind ofListOf(Class<?> leaf) {
        return switch (ofSingle(leaf)) {
            case STRING, PERIOD -> STRING_LIST;
            case DAY -> DAY_LIST;
            default ->
                leaf == Untyped.class
                        ? NAME_LIST
                        : ValueTypes.has(leaf, ValueType.Trait.LITERAL) ? TYPED_LIST : FIXED_LIST;
        };
    }

    private @Nullable Object sample(Class<?> type) {
        return switch (this) {
            case STRING, STRING_LIST -> "";
            case LONG -> 0L;
            case DAY, DAY_LIST -> NestedArrays.leaf(type).getEnumConstants()[0];
            default -> null;
        };
    }

    /** The class of a value, or the one that a null stands for. */
    static Class<?> classOf(@Nullable Object value) {
        return value instanceof TypedNull absent ? absent.type() : value == null ? Object.class : value.getClass();
    }

    /** The text of a value of any kind that is not fixed; null for a null. */
    static @Nullable String textOf(@Nullable Object value) {
        if (value == null || value instanceof TypedNull) {
            return null;
        }
        return value instanceof Object[] ? ArrayLiteral.write(value, ',', Object::toString) : value.toString();
    }

    boolean isList() {
        return compareTo(STRING_LIST) >= 0;
    }

    /** Whether such a value is sent with a type of its own unless the server refuses that type. */
    boolean hasOwnType() {
        return this == FIXED || this == LONG || this == TYPED_LIST || this == FIXED_LIST;
    }

    /** Whether such a value means the same in every type: a null, or a list with no element but null. */
    boolean isBlank() {
        return this == NULL || this == BLANK_LIST;
    }

    boolean isDay() {
        return this == DAY || this == DAY_LIST;
    }

    /** Whether such a value holds names of constants, which are matched to the labels of an enum type. */
    boolean hasNames() {
        return this == NAME || this == NAME_LIST || isDay();
    }
}
