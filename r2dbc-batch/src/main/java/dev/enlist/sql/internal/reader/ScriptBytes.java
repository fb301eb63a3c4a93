package dev.enlist.sql.internal.reader;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;

/** The bytes of a file or a resource, once it is open. Every method blocks. */
interface ScriptBytes extends Closeable {

    /** Fills some of a buffer that has an array, and returns how much, or -1 at the end. */
    int read(ByteBuffer into) throws IOException;

    void seek(long position) throws IOException;

    long size();
}
