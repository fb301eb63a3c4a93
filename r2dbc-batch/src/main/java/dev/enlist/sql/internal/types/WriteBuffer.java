package dev.enlist.sql.internal.types;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.channel.ChannelHandlerContext;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;

/** The frontend messages of one flight, written into one array so that they cost one write. */
public final class WriteBuffer {

    private static final int USUAL_SIZE = 2_048;
    private static final int KEPT_SIZE = 256 * 1_024;
    private static final int COPY_PART = 32 * 1_024;
    private static final int TEXT_PART = 32 * 1_024;
    private static final int LARGE = 4 << 20;

    private byte[] bytes = new byte[USUAL_SIZE];
    private int size;
    private int messageStart;

    public static byte[] cString(String text) {
        byte[] encoded = text.getBytes(StandardCharsets.UTF_8);
        return Arrays.copyOf(encoded, encoded.length + 1);
    }

    public int size() {
        return size;
    }

    public void truncate(int length) {
        size = length;
    }

    /** Hands over what has been written, and starts again. */
    public byte[] take() {
        byte[] taken = Arrays.copyOf(bytes, size);
        size = 0;
        if (bytes.length > LARGE) {
            bytes = new byte[USUAL_SIZE];
        }
        return taken;
    }

    /** Writes and flushes what has been gathered. */
    public void flushTo(ChannelHandlerContext context) {
        ByteBuf buffer = context.alloc().ioBuffer(size).writeBytes(bytes, 0, size);
        size = 0;
        if (bytes.length > KEPT_SIZE) {
            bytes = new byte[USUAL_SIZE];
        }
        var unused = context.writeAndFlush(buffer, context.voidPromise());
    }

    public void parse(byte[] name, String sql, int[] types) {
        begin('P').raw(name).text(sql).int8(0).int16(types.length);
        for (int type : types) {
            int32(type);
        }
        end();
    }

    public void describeStatement(byte[] name) {
        begin('D').int8('S').raw(name).end();
    }

    public void describePortal(byte[] portal) {
        begin('D').int8('P').raw(portal).end();
    }

    public void execute(byte[] portal, int maxRows) {
        begin('E').raw(portal).int32(maxRows).end();
    }

    public void closeStatement(byte[] name) {
        begin('C').int8('S').raw(name).end();
    }

    public void closePortal(byte[] portal) {
        begin('C').int8('P').raw(portal).end();
    }

    /**
     * Writes COPY data in several messages, because the server reads a whole message into memory before processing it.
     */
    public void copy(byte[] data) {
        for (int from = 0; from < data.length; from += COPY_PART) {
            begin('d').raw(data, from, Math.min(COPY_PART, data.length - from)).end();
        }
        begin('c').end();
    }

    public void sync() {
        begin('S').end();
    }

    public WriteBuffer begin(char type) {
        int8(type);
        messageStart = size;
        return int32(0);
    }

    public void end() {
        BigEndian.putInt(bytes, messageStart, size - messageStart);
    }

    public WriteBuffer int8(int value) {
        reserve(1);
        bytes[size++] = (byte) value;
        return this;
    }

    public WriteBuffer int16(int value) {
        reserve(2);
        BigEndian.putShort(bytes, size, value);
        size += 2;
        return this;
    }

    public WriteBuffer int32(int value) {
        reserve(4);
        BigEndian.putInt(bytes, size, value);
        size += 4;
        return this;
    }

    public WriteBuffer int64(long value) {
        reserve(8);
        BigEndian.putLong(bytes, size, value);
        size += 8;
        return this;
    }

    public WriteBuffer raw(byte[] value) {
        return raw(value, 0, value.length);
    }

    private WriteBuffer raw(byte[] value, int from, int length) {
        reserve(length);
        System.arraycopy(value, from, bytes, size, length);
        size += length;
        return this;
    }

    /** A long text is encoded in parts, so that the heap need not hold its bytes twice. */
    private WriteBuffer text(String value) {
        if (value.length() > TEXT_PART) {
            reserve(ByteBufUtil.utf8Bytes(value));
        }
        int from = 0;
        while (from < value.length()) {
            int to = from + Math.min(TEXT_PART, value.length() - from);
            if (to < value.length() && Character.isHighSurrogate(value.charAt(to - 1))) {
                to--;
            }
            raw(value.substring(from, to).getBytes(StandardCharsets.UTF_8));
            from = to;
        }
        return this;
    }

    public WriteBuffer sized(byte[] value) {
        return int32(value.length).raw(value);
    }

    private void reserve(int more) {
        if (more > bytes.length - size) {
            // After one large value, doubling would take twice its size for a few more bytes.
            int needed = Math.addExact(size, more);
            bytes = Arrays.copyOf(
                    bytes, Math.addExact(needed, needed < LARGE ? Math.min(needed, bytes.length) : needed / 8));
        }
    }
}
