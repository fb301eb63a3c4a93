package dev.enlist.sql.internal.types;

import dev.enlist.sql.Range;
import dev.enlist.tx.internal.row.ArrayLiteral;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.StringJoiner;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * A composite value, a range or an array of those, as its literal has it: parts between two brackets, with commas between them.
 *
 * @param parts converted values for writing, or texts that have been read; null for NULL or for no bound
 */
public record Compound(char open, List<? extends @Nullable Object> parts, char close) implements Converted {

    /** The range with these converted bounds. */
    public static Converted of(Range<?> range, @Nullable Object lower, @Nullable Object upper) {
        return range.isEmpty()
                ? Untyped.literal("empty")
                : new Compound(
                        range.includesLower() ? '[' : '(',
                        Arrays.asList(lower, upper),
                        range.includesUpper() ? ']' : ')');
    }

    /** Reads the server's text of a composite value or a range. Returns null if it is neither. */
    public static @Nullable Compound parse(String text) {
        int end = text.length() - 1;
        if (end < 1 || "([".indexOf(text.charAt(0)) < 0 || ")]".indexOf(text.charAt(end)) < 0) {
            return null;
        }
        List<@Nullable String> parts = new ArrayList<>();
        int at = 1;
        while (at <= end) {
            int stop;
            if (text.charAt(at) == '"') {
                StringBuilder part = new StringBuilder();
                stop = unquote(text, at + 1, part);
                parts.add(part.toString());
            } else {
                stop = text.indexOf(',', at);
                stop = stop < 0 ? end : stop;
                parts.add(stop == at ? null : text.substring(at, stop));
            }
            if (stop > end || (stop < end && text.charAt(stop) != ',')) {
                return null;
            }
            at = stop + 1;
        }
        return new Compound(text.charAt(0), parts, text.charAt(end));
    }

    /** Appends a quoted part, in which quotes and backslashes are doubled. Returns the index after its last quote. */
    private static int unquote(String text, int from, StringBuilder part) {
        int at = from;
        while (at < text.length() - 1) {
            char c = text.charAt(at++);
            if (c == '"' && text.charAt(at) != '"') {
                return at;
            }
            part.append(c == '"' || c == '\\' ? text.charAt(at++) : c);
        }
        return text.length();
    }

    String literal(Function<Object, String> text) {
        StringJoiner literal = new StringJoiner(",", String.valueOf(open), String.valueOf(close));
        for (Object part : parts) {
            if (open == '{' && part instanceof Compound inner && inner.open == '{') {
                literal.add(inner.literal(text));
            } else {
                literal.add(part == null && open != '{' ? "" : ArrayLiteral.element(part, text));
            }
        }
        return literal.toString();
    }
}
