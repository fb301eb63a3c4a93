package dev.enlist.sql.internal.codec;

import dev.enlist.sql.internal.types.BigEndian;
import io.netty.buffer.ByteBuf;
import io.netty.handler.codec.TooLongFrameException;

/** The bytes received and not yet handled, in one array, so that rows are read in place. */
public final class ReadBuffer {

    private static final int HEADER = 5;
    private static final int USUAL_SIZE = 4_096;
    private static final int KEPT_SIZE = 256 * 1_024;

    public byte[] bytes = new byte[USUAL_SIZE];
    public int start;

    private int end;
    private final int maxMessageSize;

    public ReadBuffer(int maxMessageSize) {
        this.maxMessageSize = maxMessageSize;
    }

    public void append(ByteBuf received) {
        int length = received.readableBytes();
        if (length > bytes.length - end) {
            int held = end - start;
            int needed = Math.addExact(held, length);
            byte[] target = needed <= bytes.length ? bytes : new byte[capacityFor(needed)];
            System.arraycopy(bytes, start, target, 0, held);
            bytes = target;
            start = 0;
            end = held;
        }
        received.getBytes(received.readerIndex(), bytes, end, length);
        end += length;
    }

    /**
     * The size to grow to. A large message gets all its room at once, as doubling would take three times as much
     * memory.
     */
    private int capacityFor(int needed) {
        int awaited = end - start < HEADER ? 0 : BigEndian.getInt(bytes, start + 1);
        return bytes.length < KEPT_SIZE && awaited < KEPT_SIZE
                ? Math.max(needed, 2 * bytes.length)
                : Math.addExact(Math.max(needed, awaited), KEPT_SIZE);
    }

    /** Where the message that begins at the position ends, or -1 if it has not all arrived. */
    public int endOfMessageAt(int position) {
        if (end - position < HEADER) {
            return -1;
        }
        int length = BigEndian.getInt(bytes, position + 1);
        if (length < HEADER - 1) {
            throw new IllegalStateException("The server sent a message of length " + length);
        }
        if (length >= maxMessageSize) {
            throw new TooLongFrameException("The server sent a message of " + (length + 1L) + " bytes, and the driver's"
                    + " maxMessageSize is " + maxMessageSize + ". Raise that option, or select less in one row.");
        }
        return length < end - position ? position + 1 + length : -1;
    }

    /** Starts from the front again if nothing is held, and gives up the room that a large row took. */
    public void tidy() {
        if (start == end) {
            start = 0;
            end = 0;
            if (bytes.length > KEPT_SIZE) {
                bytes = new byte[USUAL_SIZE];
            }
        }
    }
}
