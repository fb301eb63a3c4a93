package dev.enlist.sql.internal.types;

import dev.enlist.tx.internal.row.ArrayLiteral;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A value in text form, whose type the server infers from where it stands.
 *
 * @param original the constant or the list that the text was made from; equality ignores it
 */
public record Untyped(String text, Shape shape, @Nullable Object original) implements Converted {

    /** What the text stands for. */
    public enum Shape {
        /** The name of an enum's constant. */
        NAME,
        /** Any other single value. */
        TEXT,
        LIST,
        /** A list that has no element but null, and so could be of any type. */
        BLANK_LIST
    }

    public Untyped(String text, Shape shape) {
        this(text, shape, null);
    }

    /** The name of an enum's constant. */
    public Untyped(String name) {
        this(name, Shape.NAME);
    }

    /** A text that the server is to read as it would read a quoted literal in the same place. */
    public static Untyped literal(String text) {
        return new Untyped(text, Shape.TEXT);
    }

    /** An array of the elements' texts. */
    public static Untyped list(List<?> elements) {
        return new Untyped(
                ArrayLiteral.write(elements, ',', Object::toString),
                elements.stream().allMatch(Objects::isNull) ? Shape.BLANK_LIST : Shape.LIST,
                elements);
    }

    /** Whether this is the name of an enum's constant, or a list of such names and nulls. */
    public boolean isOfNames() {
        return shape == Shape.NAME
                || (shape == Shape.LIST
                        && original instanceof List<?> elements
                        && elements.stream()
                                .allMatch(it -> it == null || (it instanceof Untyped each && each.isOfNames())));
    }

    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof Untyped that && text.equals(that.text) && shape == that.shape;
    }

    @Override
    public int hashCode() {
        return text.hashCode();
    }

    @Override
    public String toString() {
        return text;
    }
}
