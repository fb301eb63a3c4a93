package dev.enlist.sql.internal.reader;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.SeekableByteChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;

/** The bytes of a file. */
record FileBytes(SeekableByteChannel channel, long size) implements ScriptBytes {

    static FileBytes open(Path path) throws IOException {
        BasicFileAttributes attributes = Files.readAttributes(path, BasicFileAttributes.class);
        if (!attributes.isRegularFile()) {
            // A pipe would be empty the second time, and the script would seem to succeed.
            throw new IOException(path + " is not a regular file. A script is read twice, to check it and to run it.");
        }
        return new FileBytes(Files.newByteChannel(path), attributes.size());
    }

    @Override
    public int read(ByteBuffer into) throws IOException {
        return channel.read(into);
    }

    @Override
    public void seek(long position) throws IOException {
        channel.position(position);
    }

    @Override
    public void close() throws IOException {
        channel.close();
    }
}
