package dev.enlist.sql.internal.pipeline;

import dev.enlist.sql.internal.types.BigEndian;
import dev.enlist.tx.internal.row.LastingRow;
import io.netty.buffer.Unpooled;
import io.r2dbc.postgresql.api.PostgresqlRow;
import io.r2dbc.postgresql.api.PostgresqlRowMetadata;
import io.r2dbc.postgresql.message.backend.BackendMessageDecoder;
import io.r2dbc.postgresql.message.backend.DataRow;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A row for another client. It decodes common types itself, and delegates everything else to a row of the driver, so
 * that conversions and errors are the driver's own.
 */
final class ClientRow implements PostgresqlRow, LastingRow {

    /** The bytes taken by a message's type and length fields. */
    static final int HEADER = 5;

    private final Columns columns;
    private final PostgresqlRowMetadata metadata;
    private final byte[] message;

    /** The offset of each column's length field in the message. */
    private final int[] offsets;

    private @Nullable PostgresqlRow drivers;

    /**
     * Creates a row that keeps the array.
     *
     * @param message a whole DataRow message, with all columns in text form
     */
    ClientRow(Columns columns, byte[] message) {
        this.columns = columns;
        this.metadata = columns.drivers();
        this.message = message;
        this.offsets = new int[columns.all.length];
        WireRow.locate(message, HEADER, offsets);
    }

    @Override
    public PostgresqlRowMetadata getMetadata() {
        return metadata;
    }

    @Override
    public <T> @Nullable T get(int index, Class<T> type) {
        boolean common = index >= 0 && index < offsets.length && isCommon(index, type);
        T value = common ? decode(index, type) : null;
        return value != null || (common && isNull(index)) ? value : drivers().get(index, type);
    }

    @Override
    public <T> @Nullable T get(@Nullable String name, Class<T> type) {
        Integer index = name == null ? null : columns.find(name);
        return index != null && isCommon(index, type)
                ? get(index, type)
                : drivers().get(name, type);
    }

    private boolean isCommon(int index, Class<?> type) {
        Class<?> direct = columns.all[index].direct;
        return direct != null && (type == direct || type == Object.class);
    }

    private boolean isNull(int index) {
        return BigEndian.getInt(message, offsets[index]) < 0;
    }

    /** Decodes a column, or returns null for SQL NULL and for a rare form that is left to the driver. */
    private <T> @Nullable T decode(int index, Class<T> type) {
        int length = BigEndian.getInt(message, offsets[index]);
        int at = offsets[index] + 4;
        return length < 0
                ? null
                : type.cast(Objects.requireNonNull(columns.all[index].reader).readText(message, at, at + length));
    }

    private PostgresqlRow drivers() {
        PostgresqlRow row = drivers;
        if (row == null) {
            // Release the DataRow, or the driver reports it as a leak. Its columns are on the heap, so they stay
            // readable.
            DataRow values = (DataRow)
                    BackendMessageDecoder.decode(Unpooled.unreleasableBuffer(Unpooled.wrappedBuffer(message)));
            row = columns.session.imitation.row(values, metadata, columns.description);
            values.release();
            drivers = row;
        }
        return row;
    }
}
