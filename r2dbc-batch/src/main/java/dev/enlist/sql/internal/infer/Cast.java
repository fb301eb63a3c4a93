package dev.enlist.sql.internal.infer;

import static dev.enlist.sql.internal.infer.Tokens.words;

import java.util.Set;
import java.util.UUID;

/**
 * The cast that is applied to a marker first, and so gives the marker its type.
 *
 * @param written the type as it stands in the text
 * @param name its first word; empty if it is quoted or has a schema
 * @param list whether it is written as an array
 */
record Cast(String written, String name, boolean list) {

    private static final Set<String> TEXTS = words("text varchar");
    private static final Set<String> NUMBERS =
            words("smallint int integer bigint int2 int4 int8 numeric decimal real double float float4 float8");
    private static final Set<String> OTHERS =
            words("uuid bool boolean bytea date time timetz timestamp timestamptz interval");

    /** The type between two tokens, both included. */
    static Cast of(Tokens tokens, int first, int last) {
        return new Cast(
                tokens.text(first, last),
                tokens.key(first + 1).equals(".") ? "" : tokens.key(first),
                tokens.key(last).equals("]") || tokens.key(last).equals("array"));
    }

    boolean isText() {
        return TEXTS.contains(name);
    }

    /** Whether the type, or that of its elements, is built in and is not JSON. */
    boolean isPlainBuiltIn() {
        return isText() || NUMBERS.contains(name) || OTHERS.contains(name);
    }

    /** False if it may be a cast that does nothing, as one to {@code unknown} or {@code anyelement} does. */
    boolean givesType() {
        return !name.isEmpty() && !name.equals("unknown") && !name.startsWith("any");
    }

    /** Whether the server is sure to have a cast to this type from the one that values of the class are sent with. */
    boolean takes(Class<?> element) {
        return isText()
                || (Number.class.isAssignableFrom(element) && NUMBERS.contains(name))
                || (element == UUID.class && name.equals("uuid"));
    }
}
