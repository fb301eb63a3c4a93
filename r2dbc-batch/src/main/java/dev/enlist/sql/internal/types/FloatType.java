package dev.enlist.sql.internal.types;

import dev.enlist.tx.internal.row.Oid;
import java.util.List;
import java.util.Map;
import java.util.function.Function;

/** {@code Double} and {@code Float}. */
final class FloatType<T extends Number> extends ValueType<T> {

    private final Function<String, T> reader;

    private FloatType(Class<T> javaClass, int oid, int arrayOid, Function<String, T> reader) {
        super(javaClass, oid, arrayOid, Trait.LITERAL);
        this.reader = reader;
    }

    static List<ValueType<?>> all() {
        return List.of(
                new FloatType<>(Double.class, Oid.FLOAT8, Oid.FLOAT8_ARRAY, Double::valueOf),
                new FloatType<>(Float.class, Oid.FLOAT4, Oid.FLOAT4_ARRAY, Float::valueOf));
    }

    @Override
    boolean isDirect(T value) {
        return oid == Oid.FLOAT8;
    }

    @Override
    void writeParameter(T value, WriteBuffer out) {
        var unused = writeBinary(value, oid, out);
    }

    @Override
    Map<String, Integer> receivers() {
        return Map.of(oid == Oid.FLOAT8 ? "float8recv" : "float4recv", oid);
    }

    @Override
    boolean writeBinary(T value, int column, WriteBuffer out) {
        if (column == oid && oid == Oid.FLOAT8) {
            out.int32(8).int64(Double.doubleToRawLongBits(value.doubleValue()));
        } else if (column == oid) {
            out.int32(4).int32(Float.floatToIntBits(value.floatValue()));
        }
        return column == oid;
    }

    @Override
    List<Integer> columns() {
        return List.of(oid);
    }

    @Override
    public T readText(byte[] bytes, int at, int end) {
        return reader.apply(ascii(bytes, at, end));
    }
}
