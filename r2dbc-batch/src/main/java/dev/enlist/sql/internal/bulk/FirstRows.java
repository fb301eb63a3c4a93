package dev.enlist.sql.internal.bulk;

import dev.enlist.sql.internal.mapping.RecordReader;
import java.math.BigDecimal;
import java.time.temporal.TemporalAccessor;
import java.time.temporal.TemporalAmount;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/** The start of a load, up to about a piece, for as long as its values cannot change and so can be written twice. */
final class FirstRows {

    /** With more, the round trip that finds the columns' types is repaid by a binary COPY. */
    private static final int MOST_ROWS = 1_000;

    private final List<Record> rows = new ArrayList<>();
    private long bytes;

    /** Returns false, having kept nothing, if the row does not belong here. */
    boolean keep(Record row) {
        RecordReader reader = RecordReader.of(row.getClass());
        @Nullable Object[] values = new Object[reader.names().size()];
        for (int i = 0; i < values.length; i++) {
            Object value = reader.get(row, i);
            values[i] = value instanceof Optional<?> optional ? optional.orElse(null) : value;
            if (!isPlain(values[i])) {
                return false;
            }
        }
        bytes += Weights.of(values);
        return bytes < Packer.PIECE_BYTES && rows.size() < MOST_ROWS && rows.add(row);
    }

    List<Record> all() {
        return rows;
    }

    private static boolean isPlain(@Nullable Object value) {
        return value == null
                || value instanceof String
                || value instanceof Long
                || value instanceof Integer
                || value instanceof Double
                || value instanceof BigDecimal
                || value instanceof Boolean
                || value instanceof UUID
                || value instanceof Enum<?>
                || value instanceof Short
                || value instanceof Float
                || value instanceof TemporalAccessor
                || value instanceof TemporalAmount;
    }
}
