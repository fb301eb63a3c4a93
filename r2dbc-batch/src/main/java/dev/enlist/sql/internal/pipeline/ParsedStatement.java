package dev.enlist.sql.internal.pipeline;

import org.jspecify.annotations.Nullable;

/** A statement as the server holds it: under a name in the cache, or unnamed for one execution. */
final class ParsedStatement {

    /** The empty name, which denotes the unnamed statement or the unnamed portal. */
    static final byte[] UNNAMED = {0};

    final byte[] name;
    final int epoch;

    /** The server chose the type of a parameter. */
    final boolean inferred;

    /** The server has answered the Parse. After an error it skips the rest of a flight, Parse messages included. */
    boolean parsed;

    /** Its text, labelled with its settings. */
    String text = "";

    /** The flight for which the statement was parsed, if it must not be used in another; otherwise 0. */
    long onlyIn;

    /**
     * The last flight that asked for the statement's columns. Every flight asks, because a pooler may have prepared the
     * statement anew on another session.
     */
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
