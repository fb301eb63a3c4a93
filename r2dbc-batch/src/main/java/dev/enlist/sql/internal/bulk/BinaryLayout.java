package dev.enlist.sql.internal.bulk;

import dev.enlist.sql.internal.codec.WriteBuffer;
import dev.enlist.sql.internal.driver.ParameterWriter;
import dev.enlist.sql.internal.mapping.StoredColumn;
import dev.enlist.sql.internal.text.Untyped;
import dev.enlist.tx.internal.row.Oid;
import dev.enlist.tx.internal.text.Syntax;
import java.math.BigDecimal;
import java.nio.charset.StandardCharsets;
import java.time.OffsetDateTime;
import java.time.ZonedDateTime;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Writes values for a table's columns in COPY's binary format, which the server reads faster than text. A value is
 * written in binary only if that stores exactly what its text form would.
 */
final class BinaryLayout {

    /** The greatest precision and scale that are written in binary. Larger ones approach the server's own limits. */
    private static final int MOST_DIGITS = 1_000;

    private static final Map<String, Integer> BY_RECEIVER = Map.ofEntries(
            Map.entry("boolrecv", Oid.BOOL),
            Map.entry("int2recv", Oid.INT2),
            Map.entry("int4recv", Oid.INT4),
            Map.entry("int8recv", Oid.INT8),
            Map.entry("float4recv", Oid.FLOAT4),
            Map.entry("float8recv", Oid.FLOAT8),
            Map.entry("numeric_recv", Oid.NUMERIC),
            Map.entry("uuid_recv", Oid.UUID),
            Map.entry("date_recv", Oid.DATE),
            Map.entry("timestamp_recv", Oid.TIMESTAMP),
            Map.entry("timestamptz_recv", Oid.TIMESTAMPTZ),
            Map.entry("textrecv", Oid.TEXT),
            Map.entry("varcharrecv", Oid.TEXT),
            Map.entry("bpcharrecv", Oid.TEXT),
            Map.entry("enum_recv", Oid.TEXT),
            Map.entry("json_recv", Oid.TEXT),
            Map.entry("jsonb_recv", Oid.JSONB));

    private final int[] types;
    private final String check;

    private BinaryLayout(List<StoredColumn> columns) {
        types = columns.stream()
                .mapToInt(column -> Objects.requireNonNull(BY_RECEIVER.get(column.receiver())))
                .toArray();
        check = columns.stream()
                .map(column -> "array[" + Syntax.POSTGRESQL.quoteIdentifier(column.name()) + "] = array[null::"
                        + column.typeName() + "]")
                .collect(Collectors.joining(" or "));
    }

    /** The layout for the columns, or null if this class cannot write one of them in binary. */
    static @Nullable BinaryLayout of(List<StoredColumn> columns) {
        return columns.stream()
                        .allMatch(column -> column.receiver() != null && BY_RECEIVER.containsKey(column.receiver()))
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
    boolean write(WriteBuffer out, int column, @Nullable Object value) {
        int type = types[column];
        if (value == null) {
            out.int32(-1);
            return true;
        } else if (value instanceof Long || value instanceof Integer || value instanceof Short) {
            return integer(out, type, ((Number) value).longValue());
        } else if (value instanceof String || value instanceof Untyped) {
            return text(out, type, value.toString());
        } else if (value instanceof BigDecimal number) {
            return type == Oid.NUMERIC && numeric(out, number);
        } else if (value instanceof Float number && type == Oid.FLOAT4) {
            out.int32(4).int32(Float.floatToIntBits(number));
            return true;
        }
        Object common = value instanceof OffsetDateTime offset
                ? offset.toInstant()
                : value instanceof ZonedDateTime zoned ? zoned.toInstant() : value;
        boolean fits = ParameterWriter.commonType(common) == type;
        if (fits) {
            ParameterWriter.write(out, common, type);
        }
        return fits;
    }

    private static boolean integer(WriteBuffer out, int type, long value) {
        if (type == Oid.INT8) {
            out.int32(8).int64(value);
        } else if (type == Oid.INT4 && value == (int) value) {
            out.int32(4).int32((int) value);
        } else if (type == Oid.INT2 && value == (short) value) {
            out.int32(2).int16((int) value);
        } else {
            return type == Oid.NUMERIC && numeric(out, BigDecimal.valueOf(value));
        }
        return true;
    }

    private static boolean text(WriteBuffer out, int type, String value) {
        if (type == Oid.TEXT) {
            out.sized(value.getBytes(StandardCharsets.UTF_8));
        } else if (type == Oid.JSONB) {
            byte[] json = value.getBytes(StandardCharsets.UTF_8);
            out.int32(json.length + 1).int8(1).raw(json);
        }
        return type == Oid.TEXT || type == Oid.JSONB;
    }

    /**
     * Writes a numeric as groups of four digits, aligned on the decimal point. The server drops groups of zeros at
     * either end.
     */
    private static boolean numeric(WriteBuffer out, BigDecimal value) {
        if (value.scale() < -MOST_DIGITS || value.scale() > MOST_DIGITS || value.precision() > MOST_DIGITS) {
            return false;
        }
        int scale = Math.max(0, value.scale());
        int afterPoint = (scale + 3) / 4;
        String digits = value.abs().movePointRight(4 * afterPoint).toPlainString();
        int groups = (digits.length() + 3) / 4;
        out.int32(8 + 2 * groups)
                .int16(groups)
                .int16(groups - afterPoint - 1)
                .int16(value.signum() < 0 ? 0x4000 : 0)
                .int16(scale);
        for (int end = digits.length() - 4 * (groups - 1); end <= digits.length(); end += 4) {
            out.int16(Integer.parseInt(digits, Math.max(0, end - 4), end, 10));
        }
        return true;
    }
}
