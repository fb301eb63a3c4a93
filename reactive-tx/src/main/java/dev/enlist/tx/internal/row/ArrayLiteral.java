package dev.enlist.tx.internal.row;

import java.lang.reflect.Array;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.StringJoiner;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** PostgreSQL's text form of an array, which is all that the driver offers for enum[], json[] and the like. */
public final class ArrayLiteral {

    /** PostgreSQL's own limit. */
    private static final int MAX_DIMENSIONS = 6;

    private final String text;
    private int position;

    private ArrayLiteral(String text) {
        this.text = text;
        // Bounds, as in [0:1]={a,b}, have no meaning in Java.
        this.position = text.startsWith("[") ? text.indexOf('=') + 1 : 0;
    }

    /**
     * Returns the elements, each a {@code String}, null or a further {@code Object[]}.
     *
     * @throws IllegalArgumentException if the text is not an array as the server writes it
     */
    public static @Nullable Object[] parse(String text) {
        ArrayLiteral literal = new ArrayLiteral(text);
        @Nullable Object[] elements = literal.array(1);
        require(literal.position == text.length());
        return elements;
    }

    /** A collection, or an array other than of bytes. */
    public static boolean isList(@Nullable Object value) {
        // The common values first, as a test for an interface is slow to fail.
        return !(value == null || value instanceof String || value instanceof Number || value instanceof byte[])
                && (value.getClass().isArray() || value instanceof Collection<?>);
    }

    /** A snapshot of a value for which {@link #isList} holds. */
    public static List<?> elements(Object list) {
        if (list instanceof Collection<?> collection) {
            return Arrays.asList(collection.toArray());
        }
        Object[] boxed = new Object[Array.getLength(list)];
        Arrays.setAll(boxed, i -> Array.get(list, i));
        return Arrays.asList(boxed);
    }

    /** Writes a list whose elements are each null, a further list, or a value whose text the function gives. */
    public static String write(Object list, char delimiter, Function<Object, String> text) {
        StringJoiner literal = new StringJoiner(String.valueOf(delimiter), "{", "}");
        for (Object element : elements(list)) {
            literal.add(element != null && isList(element) ? write(element, delimiter, text) : element(element, text));
        }
        return literal.toString();
    }

    /** One element, as it also stands in an {@code hstore}. */
    public static String element(@Nullable Object value, Function<Object, String> text) {
        if (value == null || value instanceof Integer || value instanceof Long) {
            return value == null ? "NULL" : text.apply(value);
        }
        return '"' + text.apply(value).replace("\\", "\\\\").replace("\"", "\\\"") + '"';
    }

    private @Nullable Object[] array(int depth) {
        require(depth <= MAX_DIMENSIONS && skip('{'));
        List<@Nullable Object> elements = new ArrayList<>();
        if (!skip('}')) {
            do {
                elements.add(peek() == '{' ? array(depth + 1) : skip('"') ? quoted() : bare());
            } while (skip(','));
            require(skip('}'));
        }
        return elements.toArray();
    }

    private String quoted() {
        StringBuilder element = new StringBuilder();
        while (!skip('"')) {
            skip('\\');
            element.append(peek());
            position++;
        }
        return element.toString();
    }

    private @Nullable String bare() {
        int start = position;
        while (peek() != ',' && peek() != '}') {
            position++;
        }
        String element = text.substring(start, position);
        return element.equals("NULL") ? null : element;
    }

    private char peek() {
        require(position < text.length());
        return text.charAt(position);
    }

    private boolean skip(char expected) {
        boolean found = peek() == expected;
        if (found) {
            position++;
        }
        return found;
    }

    private static void require(boolean condition) {
        if (!condition) {
            throw new IllegalArgumentException("The value is not a PostgreSQL array");
        }
    }
}
