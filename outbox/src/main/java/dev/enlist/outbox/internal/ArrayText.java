package dev.enlist.outbox.internal;

import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * Writes the text of an array. Enlist sends a string that is cast and used once without asking the server for its type, so
 * such a parameter costs no round trip, not even the first time. A list that is cast may cost one.
 */
final class ArrayText {

    private ArrayText() {}

    static String of(Stream<?> elements) {
        return elements.map(it -> '"' + it.toString().replace("\\", "\\\\").replace("\"", "\\\"") + '"')
                .collect(Collectors.joining(",", "{", "}"));
    }
}
