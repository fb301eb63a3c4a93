package dev.enlist.sql.internal.reader;

import java.io.Closeable;
import java.io.IOException;

/** Where a script's characters come from. */
sealed interface CharSource extends Closeable permits FileSource, StringSource {

    /** The most characters that one read appends. */
    int CHUNK = 16 * 1024;

    /**
     * Appends at least one character, or returns false at the end.
     *
     * @throws FileSource.UndecodableException once everything before the bytes at fault has been appended
     */
    boolean readInto(StringBuilder text) throws IOException;

    long position();

    long size();
}
