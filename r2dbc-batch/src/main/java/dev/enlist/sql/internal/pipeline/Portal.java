package dev.enlist.sql.internal.pipeline;

import dev.enlist.sql.internal.exec.Cursor;
import dev.enlist.sql.internal.exec.SqlCommand;
import dev.enlist.sql.internal.types.CompositeCheck;
import dev.enlist.sql.internal.types.WriteBuffer;
import java.util.Queue;
import org.jspecify.annotations.Nullable;

/** A stream's cursor on the server. It survives a Sync for as long as its transaction does. */
final class Portal implements Cursor.Handle {

    final byte[] name;
    final ParsedStatement prepared;

    /** Whether it was bound with the binary formats of its columns, which it keeps for good. */
    final boolean binary;

    /** Whether one of those columns is right in binary only while the session's time zone is UTC. */
    final boolean needsUtc;

    @Nullable
    CompositeCheck check;

    private final String identifier;
    private final Queue<byte[]> toClose;

    /** @param binary the columns whose binary formats it is bound with, or null if all are text */
    Portal(long number, ParsedStatement prepared, @Nullable Columns binary, Queue<byte[]> toClose) {
        this.identifier = "enlist_portal_" + number;
        this.name = WriteBuffer.cString(identifier);
        this.prepared = prepared;
        this.binary = binary != null;
        this.needsUtc = binary != null && binary.zoned;
        this.toClose = toClose;
    }

    /** The portal of a stream's command, or null if it has opened none. */
    static @Nullable Portal of(SqlCommand command) {
        Cursor cursor = command.cursor();
        return cursor != null && cursor.handle() instanceof Portal portal ? portal : null;
    }

    /** A statement that gives the next rows. Unlike an Execute of the portal, it has formats of its own. */
    String fetch(int rows) {
        return "FETCH " + rows + " FROM " + identifier;
    }

    @Override
    public void close() {
        toClose.add(name);
    }
}
