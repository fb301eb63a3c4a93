package dev.enlist.sql.internal.types;

import dev.enlist.tx.internal.row.Oid;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.function.Function;

/** {@code UUID}. */
final class UuidType extends ValueType<UUID> {

    private static final int LENGTH = 36;

    UuidType() {
        super(UUID.class, Oid.UUID, Oid.UUID_ARRAY, Trait.PRINTED, Trait.LITERAL, Trait.TYPED_NULL);
    }

    @Override
    void writeText(UUID id, LiteralWriter out) {
        long high = id.getMostSignificantBits();
        long low = id.getLeastSignificantBits();
        out.text
                .hex(high >>> 32, 8)
                .put('-')
                .hex(high >>> 16, 4)
                .put('-')
                .hex(high, 4)
                .put('-');
        out.text.hex(low >>> 48, 4).put('-').hex(low, 12);
    }

    @Override
    boolean isDirect(UUID id) {
        return true;
    }

    @Override
    void writeParameter(UUID id, WriteBuffer out) {
        out.int32(16).int64(id.getMostSignificantBits()).int64(id.getLeastSignificantBits());
    }

    @Override
    Map<String, Integer> receivers() {
        return Map.of("uuid_recv", oid);
    }

    @Override
    List<Integer> columns() {
        return List.of(oid);
    }

    @Override
    public UUID readText(byte[] bytes, int at, int end) {
        return UUID.fromString(ascii(bytes, at, end));
    }

    @Override
    public Function<String, UUID> parser() {
        return text -> {
            // UUID.fromString alone would accept a malformed text such as "1-2-3-4-5".
            if (text.length() != LENGTH) {
                throw new IllegalArgumentException("Not a UUID");
            }
            return UUID.fromString(text);
        };
    }
}
