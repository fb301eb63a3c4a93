package dev.enlist.sql.internal.types;

import dev.enlist.tx.internal.row.Oid;
import java.math.BigDecimal;
import java.util.List;
import java.util.Map;

/** {@code Long}, {@code Integer} and {@code Short}. */
public abstract class IntegerType<T extends Number> extends ValueType<T> {

    private final String receiver;

    private IntegerType(Class<T> javaClass, int oid, int arrayOid, String receiver) {
        super(javaClass, oid, arrayOid, Trait.PRINTED, Trait.LITERAL);
        this.receiver = receiver;
    }

    static List<ValueType<?>> all() {
        return List.of(new OfLong(), new OfInt(), new OfShort());
    }

    /** Reads digits that may have a minus sign before them. Nothing is checked. */
    public static long parse(byte[] bytes, int at, int end) {
        boolean negative = bytes[at] == '-';
        long value = 0;
        for (int i = negative ? at + 1 : at; i < end; i++) {
            value = value * 10 - (bytes[i] - '0');
        }
        return negative ? value : -value;
    }

    @Override
    final void writeText(T value, LiteralWriter out) {
        out.text.number(value.longValue());
    }

    @Override
    final boolean isDirect(T value) {
        return oid != Oid.INT2;
    }

    @Override
    final void writeParameter(T value, WriteBuffer out) {
        var unused = writeBinary(value, oid, out);
    }

    @Override
    final Map<String, Integer> receivers() {
        return Map.of(receiver, oid);
    }

    @Override
    final boolean writeBinary(T number, int column, WriteBuffer out) {
        long value = number.longValue();
        if (column == Oid.INT8) {
            out.int32(8).int64(value);
        } else if (column == Oid.INT4 && value == (int) value) {
            out.int32(4).int32((int) value);
        } else if (column == Oid.INT2 && value == (short) value) {
            out.int32(2).int16((int) value);
        } else {
            return column == Oid.NUMERIC && NumericType.write(BigDecimal.valueOf(value), out);
        }
        return true;
    }

    @Override
    final List<Integer> columns() {
        return List.of(oid);
    }

    @Override
    public final boolean readsBinary() {
        return oid != Oid.INT2;
    }

    private static final class OfLong extends IntegerType<Long> {

        OfLong() {
            super(Long.class, Oid.INT8, Oid.INT8_ARRAY, "int8recv");
        }

        @Override
        public Long readText(byte[] bytes, int at, int end) {
            return parse(bytes, at, end);
        }

        @Override
        public Long readPart(String text) {
            return Long.valueOf(text);
        }

        @Override
        public Long readBinary(byte[] bytes, int at) {
            return BigEndian.getLong(bytes, at);
        }
    }

    private static final class OfInt extends IntegerType<Integer> {

        OfInt() {
            super(Integer.class, Oid.INT4, Oid.INT4_ARRAY, "int4recv");
        }

        @Override
        public Integer readText(byte[] bytes, int at, int end) {
            return (int) parse(bytes, at, end);
        }

        @Override
        public Integer readPart(String text) {
            return Integer.valueOf(text);
        }

        @Override
        public Integer readBinary(byte[] bytes, int at) {
            return BigEndian.getInt(bytes, at);
        }
    }

    private static final class OfShort extends IntegerType<Short> {

        OfShort() {
            super(Short.class, Oid.INT2, Oid.INT2_ARRAY, "int2recv");
        }

        @Override
        public Short readText(byte[] bytes, int at, int end) {
            return (short) parse(bytes, at, end);
        }

        @Override
        public Short readPart(String text) {
            return Short.valueOf(text);
        }
    }
}
