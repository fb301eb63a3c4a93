package dev.enlist.sql.internal.bulk;

import dev.enlist.sql.internal.mapping.StoredColumn;
import dev.enlist.sql.internal.types.Structured;
import dev.enlist.sql.internal.types.Untyped;
import dev.enlist.sql.internal.types.ValueType;
import dev.enlist.sql.internal.types.ValueTypes;
import dev.enlist.sql.internal.types.WriteBuffer;
import dev.enlist.tx.internal.text.Syntax;
import java.util.List;
import java.util.Objects;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Writes values for a table's columns in COPY's binary format, which the server reads faster than text. A value is
 * written in binary only if that stores exactly what its text form would.
 */
final class BinaryLayout {

    private final int[] types;
    private final String check;

    private BinaryLayout(List<StoredColumn> columns) {
        types = columns.stream()
                .mapToInt(column -> Objects.requireNonNull(ValueTypes.ofReceiver(column.receiver())))
                .toArray();
        check = columns.stream()
                .map(column -> "array[" + Syntax.POSTGRESQL.quoteIdentifier(column.name()) + "] = array[null::"
                        + column.typeName() + "]")
                .collect(Collectors.joining(" or "));
    }

    /** The layout for the columns, or null if this class cannot write one of them in binary. */
    static @Nullable BinaryLayout of(List<StoredColumn> columns) {
        return columns.stream().allMatch(column -> ValueTypes.ofReceiver(column.receiver()) != null)
                ? new BinaryLayout(columns)
                : null;
    }

    /**
     * The clauses that follow {@code FROM STDIN}. Binary data does not state its type, so the server would misread it
     * if a column's type had changed since the catalog was read. The WHERE condition guards against that: it parses
     * only if every column still has the expected type. The server parses it under the COPY's own lock, and then
     * optimizes it away.
     */
    String clauses() {
        return " (format binary) where true or " + check;
    }

    /**
     * Writes one value. Returns false, perhaps after writing part of it, if the value must be sent as text. Only
     * immutable values are accepted, so they can be kept and written again as text later.
     */
    boolean write(WriteBuffer out, int column, @Nullable Object converted) {
        Object value = converted instanceof Structured ? Structured.plainOf(converted) : converted;
        if (value == null) {
            out.int32(-1);
            return true;
        }
        Object single = value instanceof Untyped untyped ? untyped.text() : value;
        ValueType<?> type = ValueTypes.of(single.getClass());
        return type != null && type.copyInBinary(single, types[column], out);
    }
}
