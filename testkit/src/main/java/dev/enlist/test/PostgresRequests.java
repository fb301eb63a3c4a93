package dev.enlist.test;

import io.netty.buffer.ByteBuf;
import java.nio.ByteBuffer;

/**
 * Follows the messages that a client sends to PostgreSQL, to tell where a request ends. The server answers the start of a
 * long request while the rest is on its way, so a reply alone does not show that the client has waited.
 */
final class PostgresRequests {

    private static final int PROTOCOL = 3;
    private static final int ENCRYPTION_REQUEST = 1234;

    /** Parse, Bind, Describe, Execute and Close, whose answers the server may keep back. */
    private static final String OPENING = "PBDEC";

    /** Sync, Flush and a simple query. */
    private static final String ENDING = "SHQ";

    /** A length and a version until the login has begun, and then a type and a length. */
    private ByteBuffer header = ByteBuffer.allocate(8);

    private boolean typed;
    private boolean unreadable;
    private boolean open;
    private int bodyLeft;

    /** Whether more must come before the client can expect an answer. Never so under TLS, or in another protocol. */
    boolean isUnfinished() {
        return !unreadable && (open || bodyLeft > 0 || (typed && header.position() > 0));
    }

    void follow(ByteBuf segment) {
        int at = segment.readerIndex();
        while (!unreadable && at < segment.writerIndex()) {
            if (bodyLeft > 0) {
                int skipped = Math.min(bodyLeft, segment.writerIndex() - at);
                bodyLeft -= skipped;
                at += skipped;
            } else if (!header.put(segment.getByte(at++)).hasRemaining()) {
                readHeader();
            }
        }
    }

    private void readHeader() {
        header.clear();
        if (typed) {
            byte type = header.get(0);
            open = OPENING.indexOf(type) >= 0 || (open && ENDING.indexOf(type) < 0);
            bodyLeft = header.getInt(1) - 4;
        } else if (header.getShort(4) == PROTOCOL && header.getShort(0) == 0) {
            typed = true;
            bodyLeft = header.getInt(0) - 8;
            header = ByteBuffer.allocate(5);
        } else {
            // If the server declines to encrypt, the login follows in the clear.
            unreadable = header.getShort(4) != ENCRYPTION_REQUEST || header.getInt(0) != 8;
        }
    }
}
