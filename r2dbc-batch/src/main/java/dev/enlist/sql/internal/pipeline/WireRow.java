package dev.enlist.sql.internal.pipeline;

import dev.enlist.sql.internal.codec.Decoding;
import dev.enlist.sql.internal.driver.PartRow;
import dev.enlist.sql.internal.mapping.DecodingRow;
import dev.enlist.sql.internal.mapping.PartDecoder;
import dev.enlist.sql.internal.types.BigEndian;
import dev.enlist.sql.internal.types.ByteaText;
import dev.enlist.sql.internal.types.TypeCatalog;
import dev.enlist.sql.internal.types.ValueType;
import dev.enlist.tx.internal.row.Oid;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.r2dbc.postgresql.message.Format;
import io.r2dbc.spi.Row;
import io.r2dbc.spi.RowMetadata;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.time.ZoneId;
import java.util.Arrays;
import java.util.Objects;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** A view of one DataRow message. One instance serves a whole result, and is valid only while a row is being mapped. */
final class WireRow implements Row, DecodingRow {

    final Columns columns;

    /** The offset of each column's length field in the buffer. */
    private final int[] offsets;

    private byte @Nullable [] bytes;
    private int start;
    private int end;
    private boolean binary;

    /** The types in the result that is being read. */
    TypeCatalog catalog = TypeCatalog.BUILT_IN;

    /** A detached row keeps the zone that the session had when the row came. */
    private Supplier<@Nullable ZoneId> zone;

    WireRow(Columns columns) {
        this.columns = columns;
        this.offsets = new int[columns.all.length];
        this.zone = columns.session::zone;
    }

    /**
     * Points this view at the message body between the two positions. With {@code inBinary}, the columns that
     * Enlist can read are binary; otherwise all are text.
     */
    WireRow show(byte[] buffer, int from, int to, boolean inBinary) {
        binary = inBinary;
        bytes = buffer;
        start = from;
        end = to;
        locate(buffer, from, offsets);
        return this;
    }

    /** Finds the offset of each column's length field in the body of a DataRow. */
    static void locate(byte[] buffer, int body, int[] offsets) {
        int at = body + 2;
        for (int i = 0; i < offsets.length; i++) {
            offsets[i] = at;
            at += 4 + Math.max(0, BigEndian.getInt(buffer, at));
        }
    }

    void hide() {
        bytes = null;
    }

    /** A copy for another client. Its columns must all be text. */
    ClientRow forClient() {
        return new ClientRow(columns, Arrays.copyOfRange(visible(), start - ClientRow.HEADER, end));
    }

    @Override
    public Row detach() {
        WireRow copy = new WireRow(columns);
        ZoneId now = zone();
        copy.zone = () -> now;
        copy.catalog = catalog;
        return copy.show(Arrays.copyOfRange(visible(), start, end), 0, end - start, binary);
    }

    @Override
    public long bytes() {
        return (long) end - start;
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
    @SuppressWarnings("unchecked") // It was decoded as that type.
    public <T> @Nullable T get(int index, Class<T> type) {
        byte[] buffer = visible();
        Columns.Column column = columns.all[index];
        int at = offsets[index] + 4;
        int length = BigEndian.getInt(buffer, at - 4);
        if (length < 0) {
            if (type.isPrimitive()) {
                throw new NullPointerException(
                        "Column " + column.getName() + " is NULL, and cannot be read as a " + type.getName());
            }
            return null;
        }
        Object value = direct(column, type, buffer, at, length);
        if (value != null) {
            return (T) value;
        }
        if (!column.corrected || hasUsersCodec(index, type)) {
            return (T) byCodec(column, type, buffer, at, length);
        }
        if (column.oid == Oid.BYTEA && (type == byte[].class || type == ByteBuffer.class || type == Object.class)) {
            // Decode straight from the buffer, to avoid copying the text, which is twice as large as the value.
            return (T) Decoding.bytesAs(type, ByteaText.read(buffer, at, at + length));
        }
        return (T) Decoding.read(this, index, column.oid, type);
    }

    @Override
    public @Nullable Object byDriver(int index, Class<?> type) {
        byte[] buffer = visible();
        int at = offsets[index] + 4;
        int length = BigEndian.getInt(buffer, at - 4);
        Object value = direct(columns.all[index], type, buffer, at, length);
        return value != null ? value : byCodec(columns.all[index], type, buffer, at, length);
    }

    @Override
    public @Nullable String ownText(int index) {
        int length = BigEndian.getInt(visible(), offsets[index]);
        return length < 0 ? null : new String(visible(), offsets[index] + 4, length, StandardCharsets.UTF_8);
    }

    @Override
    public boolean hasUsersCodec(int index, Class<?> type) {
        return columns.session.userCodecs().decodes(columns.all[index].oid, type);
    }

    @Override
    public String nameOf(int index) {
        return columns.all[index].getName();
    }

    @Override
    public PartDecoder parts() {
        return PartRow.decoder(columns.session, zone(), catalog);
    }

    @Override
    public @Nullable ZoneId zone() {
        return zone.get();
    }

    /** Null if the value is left to the driver. */
    private @Nullable Object direct(Columns.Column column, Class<?> type, byte[] buffer, int at, int length) {
        ValueType<?> reader = column.reader;
        if (reader == null || (type != column.direct && (type != Object.class || column.direct == null))) {
            return null;
        }
        return binary && column.binary ? reader.readBinary(buffer, at) : reader.readText(buffer, at, at + length);
    }

    private @Nullable Object byCodec(Columns.Column column, Class<?> type, byte[] buffer, int at, int length) {
        if (type == String.class && column.isPlainText(columns.session)) {
            return new String(buffer, at, length, StandardCharsets.UTF_8);
        }
        boolean packed = binary && column.binary;
        // A copy, because some codecs keep the buffer.
        ByteBuf value = Unpooled.wrappedBuffer(
                packed
                        ? Objects.requireNonNull(column.reader)
                                .textOfBinary(buffer, at)
                                .getBytes(StandardCharsets.US_ASCII)
                        : Arrays.copyOfRange(buffer, at, at + length));
        return columns.session.codecs.decode(value, column.oid, Format.FORMAT_TEXT, type);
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
