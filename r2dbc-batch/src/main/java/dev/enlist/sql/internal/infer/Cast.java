package dev.enlist.sql.internal.infer;

import static dev.enlist.sql.internal.infer.Tokens.words;

import java.util.Set;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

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
    private static final Set<String> NO_TYPES = words("unknown any anyelement anyarray anynonarray anyenum anyrange"
            + " anymultirange anycompatible anycompatiblearray anycompatiblenonarray anycompatiblerange"
            + " anycompatiblemultirange");

    /** The type between two tokens, both included. Null if a cast to it leaves a value's type open. */
    static @Nullable Cast of(Tokens tokens, int first, int last) {
        if (NO_TYPES.contains(tokens.key(last))
                || NO_TYPES.contains(tokens.text(last, last).replace("\"", ""))) {
            return null;
        }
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

    /** Whether the server is sure to have a cast to this type from the one that values of the class are sent with. */
    boolean takes(Class<?> element) {
        return isText()
                || (Number.class.isAssignableFrom(element) && NUMBERS.contains(name))
                || (element == UUID.class && name.equals("uuid"));
    }
}
