package dev.enlist.sql.internal.pipeline;

import org.jspecify.annotations.Nullable;

/** A statement as the server holds it: under a name in the cache, or unnamed for one execution. */
final class ParsedStatement {

    /** For a statement or a portal. */
    static final byte[] UNNAMED = {0};

    final byte[] name;
    final int epoch;

    /** The server chose the type of a parameter. */
    final boolean inferred;

    /** The server has answered the Parse. After an error it skips the rest of a flight, Parse messages included. */
    boolean parsed;

    /** Its text, labelled with its settings. */
    String text = "";

    /** The flight for which it was parsed, if it must not be used in another. */
    long onlyIn;

    /** The last flight that asked for its columns. Each does, as a pooler may prepare it anew on another session. */
    long describedIn;

    /** The server's description of those columns, from which {@link #row} was made. */
    byte[] description = {};

    @Nullable
    WireRow row;

    ParsedStatement(byte[] name, int epoch, boolean inferred) {
        this.name = name;
        this.epoch = epoch;
        this.inferred = inferred;
    }
}
