package dev.enlist.sql.internal.text;

import dev.enlist.sql.internal.types.Untyped;
import dev.enlist.tx.internal.row.ArrayLiteral;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Writes a flat list of strings, names, numbers or booleans as JSON. */
public final class JsonList {

    private JsonList() {}

    /** The JSON for a Java array or an {@link Untyped} array literal. Any other value, including null, gives null. */
    public static @Nullable Untyped of(@Nullable Object value) {
        if (value instanceof Untyped literal) {
            return of(ArrayLiteral.parse(literal.text()));
        }
        return value instanceof Object[] list
                ? Untyped.literal(Arrays.stream(list).map(JsonList::element).collect(Collectors.joining(",", "[", "]")))
                : null;
    }

    private static String element(@Nullable Object value) {
        if (value == null || value instanceof Number || value instanceof Boolean) {
            return String.valueOf(value);
        }
        StringBuilder quoted = new StringBuilder("\"");
        String text = value.toString();
        for (int i = 0; i < text.length(); i++) {
            char c = text.charAt(i);
            if (c < ' ' || c == '"' || c == '\\') {
                quoted.append("\\u").append(HexFormat.of().toHexDigits(c));
            } else {
                quoted.append(c);
            }
        }
        return quoted.append('"').toString();
    }
}
