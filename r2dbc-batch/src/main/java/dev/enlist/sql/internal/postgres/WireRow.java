package dev.enlist.sql.internal.postgres;

import dev.enlist.sql.internal.exec.Detachable;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.r2dbc.postgresql.message.Format;
import io.r2dbc.spi.Row;
import io.r2dbc.spi.RowMetadata;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** A view of one DataRow message. One instance serves a whole result, and is valid only while a row is being mapped. */
final class WireRow implements Row, Detachable {

    final Columns columns;

    /** Where each column's length stands. */
    private final int[] offsets;

    private byte @Nullable [] bytes;
    private int start;
    private int end;
    private boolean binary;

    WireRow(Columns columns) {
        this.columns = columns;
        this.offsets = new int[columns.all.length];
    }

    /** Shows the message body between the two positions, whose columns are binary where they can be, or all text. */
    WireRow show(byte[] buffer, int from, int to, boolean inBinary) {
        binary = inBinary;
        bytes = buffer;
        start = from;
        end = to;
        int at = from + 2;
        for (int i = 0; i < offsets.length; i++) {
            offsets[i] = at;
            at += 4 + Math.max(0, Bytes.getInt(buffer, at));
        }
        return this;
    }

    void hide() {
        bytes = null;
    }

    @Override
    public Row detach() {
        return new WireRow(columns).show(Arrays.copyOfRange(visible(), start, end), 0, end - start, binary);
    }

    @Override
    public RowMetadata getMetadata() {
        return columns;
    }

    @Override
    public <T> @Nullable T get(String name, Class<T> type) {
        return get(columns.indexOf(name), type);
    }

    @Override
    @SuppressWarnings("unchecked") // The column's direct class is the one asked for.
    public <T> @Nullable T get(int index, Class<T> type) {
        byte[] buffer = visible();
        Columns.Column column = columns.all[index];
        int at = offsets[index] + 4;
        int length = Bytes.getInt(buffer, at - 4);
        if (length < 0) {
            if (type.isPrimitive()) {
                throw new NullPointerException(
                        "Column " + column.getName() + " is NULL, and cannot be read as a " + type.getName());
            }
            return null;
        }
        boolean packed = binary && column.binary;
        if (type == column.direct || (type == Object.class && column.direct != null)) {
            Object value = packed
                    ? BinaryValues.decode(column.oid, buffer, at)
                    : TextValues.decode(column.oid, buffer, at, at + length);
            if (value != null) {
                return (T) value;
            }
        }
        // A copy, because some codecs keep the buffer.
        ByteBuf value = Unpooled.wrappedBuffer(
                packed ? BinaryValues.text(column.oid, buffer, at) : Arrays.copyOfRange(buffer, at, at + length));
        return columns.codecs.decode(value, column.oid, Format.FORMAT_TEXT, type);
    }

    private byte[] visible() {
        byte[] buffer = bytes;
        if (buffer == null) {
            throw new IllegalStateException(
                    "A row can be read only inside the mapping function. Copy its values there.");
        }
        return buffer;
    }
}
