package dev.enlist.sql.internal.reader;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;

/** The bytes of a file or a resource, once it is open. Every method blocks. */
interface ScriptBytes extends Closeable {

    /** Reads into a buffer that is backed by an array. Returns the number of bytes read, or -1 at the end. */
    int read(ByteBuffer into) throws IOException;

    void seek(long position) throws IOException;

    long size();
}
