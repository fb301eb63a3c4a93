package dev.enlist.sql.internal.types;

import dev.enlist.tx.internal.row.Oid;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.function.Function;

/** {@code byte[]} and {@code ByteBuffer}. {@link ByteaText} reads them. */
final class BytesType<T> extends ValueType<T> {

    private final Function<T, ByteBuffer> view;

    private BytesType(Class<T> javaClass, Function<T, ByteBuffer> view) {
        super(javaClass, Oid.BYTEA, Oid.BYTEA_ARRAY, Trait.ARRAY_SENT_AS_LITERAL);
        this.view = view;
    }

    static List<ValueType<?>> all() {
        return List.of(
                new BytesType<>(byte[].class, ByteBuffer::wrap), new BytesType<>(ByteBuffer.class, same -> same));
    }

    @Override
    void writeText(T value, LiteralWriter out) {
        ByteBuffer bytes = view.apply(value);
        out.text.text("\\x");
        for (int i = bytes.position(); i < bytes.limit(); i++) {
            out.text.hex(bytes.get(i), 2);
        }
    }

    @Override
    boolean isDirect(T value) {
        return value instanceof byte[];
    }

    @Override
    void writeParameter(T value, WriteBuffer out) {
        out.sized((byte[]) value);
    }

    @Override
    boolean writeBinary(T value, int column, WriteBuffer out) {
        return false;
    }
}
