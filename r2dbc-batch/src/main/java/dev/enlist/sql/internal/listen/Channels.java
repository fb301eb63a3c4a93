package dev.enlist.sql.internal.listen;

import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.stream.Collectors;

/** Channels' names as SQL. */
final class Channels {

    /** The server would cut a longer name short, and listen on another channel than the one asked for. */
    private static final int MAX_BYTES = 63;

    private Channels() {}

    /** The SQL that listens on all the channels at once. Throws if a name cannot be used. */
    static String listenTo(List<String> channels) {
        if (channels.isEmpty()) {
            throw new IllegalArgumentException("listen() was given no channel. Name at least one.");
        }
        return channels.stream().map(name -> "listen " + quoted(name)).collect(Collectors.joining("; "));
    }

    private static String quoted(String name) {
        if (name.isEmpty()
                || name.indexOf(0) >= 0
                || !StandardCharsets.UTF_8.newEncoder().canEncode(name)) {
            throw new IllegalArgumentException("A channel's name is empty, or has a NUL character or half a surrogate"
                    + " pair. Give the name that NOTIFY or pg_notify uses.");
        }
        int bytes = name.getBytes(StandardCharsets.UTF_8).length;
        if (bytes > MAX_BYTES) {
            throw new IllegalArgumentException("The name of the channel \"" + name + "\" has " + bytes + " bytes, and"
                    + " PostgreSQL allows " + MAX_BYTES + ". Shorten it, and put the rest in the payload.");
        }
        return '"' + name.replace("\"", "\"\"") + '"';
    }
}
