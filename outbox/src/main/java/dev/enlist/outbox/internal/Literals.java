package dev.enlist.outbox.internal;

import java.time.Duration;
import java.util.HexFormat;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * Writes values as the server reads them. Enlist sends a string that is cast and used once without asking the server for its
 * type, so such a parameter costs no round trip, not even the first time. A list or a number may cost one.
 */
final class Literals {

    private Literals() {}

    static String array(Stream<?> elements) {
        return elements.map(it -> '"' + it.toString().replace("\\", "\\\\").replace("\"", "\\\"") + '"')
                .collect(Collectors.joining(",", "{", "}"));
    }

    static String bytes(byte[] bytes) {
        return "\\x" + HexFormat.of().formatHex(bytes);
    }

    static String interval(Duration duration) {
        return duration.toNanos() / 1_000 + " microseconds";
    }
}
