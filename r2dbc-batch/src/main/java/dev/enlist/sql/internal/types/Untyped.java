package dev.enlist.sql.internal.types;

import dev.enlist.tx.internal.row.ArrayLiteral;
import java.util.List;
import java.util.Objects;

/** A value in text form, whose type the server infers from where it stands. */
public record Untyped(String text, Shape shape) implements Converted {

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
                elements.stream().allMatch(Objects::isNull) ? Shape.BLANK_LIST : Shape.LIST);
    }

    @Override
    public String toString() {
        return text;
    }
}
