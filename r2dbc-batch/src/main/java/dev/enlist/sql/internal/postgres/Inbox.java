package dev.enlist.sql.internal.postgres;

import io.netty.buffer.ByteBuf;

/** The bytes received and not yet handled, in one array, so that rows are read in place. */
final class Inbox {

    private static final int HEADER = 5;
    private static final int USUAL_SIZE = 4_096;
    private static final int KEPT_SIZE = 256 * 1_024;

    byte[] bytes = new byte[USUAL_SIZE];
    int start;

    private int end;

    void append(ByteBuf received) {
        int length = received.readableBytes();
        if (length > bytes.length - end) {
            int held = end - start;
            int needed = Math.addExact(held, length);
            byte[] target = needed <= bytes.length ? bytes : new byte[Math.max(needed, 2 * bytes.length)];
            System.arraycopy(bytes, start, target, 0, held);
            bytes = target;
            start = 0;
            end = held;
        }
        received.getBytes(received.readerIndex(), bytes, end, length);
        end += length;
    }

    /** Where the message that begins at the position ends, or -1 if it has not all arrived. */
    int endOfMessageAt(int position) {
        if (end - position < HEADER) {
            return -1;
        }
        int length = Bytes.getInt(bytes, position + 1);
        if (length < HEADER - 1) {
            throw new IllegalStateException("The server sent a message of length " + length);
        }
        return length < end - position ? position + 1 + length : -1;
    }

    /** Starts from the front again if nothing is held, and gives up the room that a large row took. */
    void tidy() {
        if (start == end) {
            start = 0;
            end = 0;
            if (bytes.length > KEPT_SIZE) {
                bytes = new byte[USUAL_SIZE];
            }
        }
    }
}
