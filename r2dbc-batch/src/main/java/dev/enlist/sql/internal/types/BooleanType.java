package dev.enlist.sql.internal.types;

import dev.enlist.tx.internal.row.Oid;
import java.util.List;
import java.util.Map;

/** {@code Boolean}. */
final class BooleanType extends ValueType<Boolean> {

    BooleanType() {
        super(Boolean.class, Oid.BOOL, Oid.BOOL_ARRAY, Trait.PRINTED, Trait.TYPED_NULL);
    }

    @Override
    void writeText(Boolean value, LiteralWriter out) {
        out.text.put(value ? 't' : 'f');
    }

    @Override
    boolean isDirect(Boolean value) {
        return true;
    }

    @Override
    void writeParameter(Boolean value, WriteBuffer out) {
        out.int32(1).int8(value ? 1 : 0);
    }

    @Override
    Map<String, Integer> receivers() {
        return Map.of("boolrecv", oid);
    }

    @Override
    List<Integer> columns() {
        return List.of(oid);
    }

    @Override
    public Boolean readText(byte[] bytes, int at, int end) {
        return bytes[at] == 't';
    }
}
