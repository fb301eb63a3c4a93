package dev.enlist.sql.internal.infer;

import dev.enlist.sql.internal.codec.NestedArrays;
import dev.enlist.sql.internal.driver.OfType;
import dev.enlist.sql.internal.text.JsonList;
import dev.enlist.sql.internal.text.Labels;
import dev.enlist.sql.internal.text.TypedNull;
import dev.enlist.sql.internal.types.Untyped;
import dev.enlist.sql.internal.types.VectorText;
import dev.enlist.tx.internal.row.Oid;
import java.time.DayOfWeek;
import java.time.Month;
import org.jspecify.annotations.Nullable;

/**
 * How one marker's value is sent.
 *
 * @param type the type id to send the value with, if the {@code way} sends a type
 * @param labelled the enum type in whose labels the names of constants are looked up, or {@code Oid.UNSPECIFIED}
 */
record Choice(Way way, int type, int labelled) {

    enum Way {
        /** With the type that the driver gives it. */
        AS_IT_IS,
        /** Without a type, as a quoted literal. */
        UNTYPED,
        /**
         * Without a type if the list has several elements, because IN converts several literals to the column's type.
         */
        UNTYPED_IF_SEVERAL,
        /** With the choice's type, because the server infers none. */
        TYPED,
        /** With the choice's type, because the server infers a wrong one. An untyped null stays untyped. */
        TYPED_UNLESS_NULL,
        /** A list as a JSON array. */
        JSON,
        /** A list of numbers as one of pgvector's vectors, or a {@code float[][]} as an array of them. */
        VECTOR,
        /** A day or a month as its number. */
        NUMBER,
        /** A list as separate elements of the {@code in (...)} where it stands, with one marker for each. */
        SPREAD
    }

    static final Choice AS_IT_IS = new Choice(Way.AS_IT_IS, Oid.UNSPECIFIED, Oid.UNSPECIFIED);

    /**
     * Whether the value is sent as varchar. A cast on the marker reads a varchar just as it reads a literal, so no type
     * has to be inferred.
     */
    static boolean staysAString(Kind kind, @Nullable Place place) {
        return kind == Kind.STRING && (place == null || place.cast());
    }

    /** The form in which to send a value that needs no question, according to {@link Places#settles}. */
    static @Nullable Object settled(@Nullable Object value, Kind kind, @Nullable Place place) {
        return kind.hasOwnType() || place == null || staysAString(kind, place) ? value : untyped(value, kind);
    }

    private static @Nullable Object untyped(@Nullable Object value, Kind kind) {
        if (value instanceof Untyped) {
            return value;
        }
        String text = Kind.textOf(value);
        Untyped.Shape shape = kind.isList() ? Untyped.Shape.LIST : Untyped.Shape.TEXT;
        return text == null ? null : new Untyped(text, kind == Kind.DAY ? Untyped.Shape.NAME : shape);
    }

    @Nullable
    Object apply(@Nullable Object value, Kind kind, Labels labels) {
        if (kind == Kind.NULL) {
            return way == Way.TYPED ? new OfType(type, null) : null;
        }
        return switch (way) {
            case AS_IT_IS, SPREAD -> value;
            case UNTYPED -> untyped(value, kind) instanceof Untyped text ? labels.of(text) : null;
            case UNTYPED_IF_SEVERAL -> value instanceof Object[] list && list.length > 1 ? untyped(list, kind) : value;
            case TYPED, TYPED_UNLESS_NULL ->
                new OfType(
                        type,
                        untyped(value, kind) instanceof Untyped text
                                ? labels.of(text).text()
                                : null);
            case JSON -> JsonList.of(value);
            case VECTOR ->
                value instanceof float[][] vectors
                        ? VectorText.writeEach(vectors)
                        : value instanceof Object[] ? VectorText.write(value) : null;
            case NUMBER -> numberOf(value);
        };
    }

    private static @Nullable Object numberOf(@Nullable Object value) {
        if (value instanceof Object[] days) {
            return NestedArrays.map(days, Integer.class, Choice::number);
        } else if (value instanceof TypedNull absent) {
            return new TypedNull(absent.type().isArray() ? Integer[].class : Integer.class);
        }
        return value == null ? null : number(value);
    }

    private static Object number(Object day) {
        return day instanceof Month month ? month.getValue() : ((DayOfWeek) day).getValue();
    }
}
