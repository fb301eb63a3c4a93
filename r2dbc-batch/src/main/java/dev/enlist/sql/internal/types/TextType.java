package dev.enlist.sql.internal.types;

import dev.enlist.tx.internal.row.Oid;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Map;

/** {@code String}. */
final class TextType extends ValueType<String> {

    TextType() {
        super(String.class, Oid.VARCHAR, Oid.VARCHAR_ARRAY, Trait.STRING);
    }

    @Override
    boolean isDirect(String value) {
        return true;
    }

    @Override
    public boolean bindsAsText() {
        return true;
    }

    @Override
    Map<String, Integer> receivers() {
        return Map.of(
                "textrecv",
                Oid.TEXT,
                "varcharrecv",
                Oid.TEXT,
                "bpcharrecv",
                Oid.TEXT,
                "enum_recv",
                Oid.TEXT,
                "json_recv",
                Oid.TEXT,
                "jsonb_recv",
                Oid.JSONB);
    }

    @Override
    boolean writeBinary(String value, int column, WriteBuffer out) {
        if (column == Oid.TEXT) {
            writeParameter(value, out);
        } else if (column == Oid.JSONB) {
            byte[] json = value.getBytes(StandardCharsets.UTF_8);
            out.int32(json.length + 1).int8(1).raw(json);
        }
        return column == Oid.TEXT || column == Oid.JSONB;
    }

    @Override
    List<Integer> columns() {
        return List.of(Oid.TEXT, Oid.VARCHAR, Oid.BPCHAR, Oid.NAME);
    }

    @Override
    public String readText(byte[] bytes, int at, int end) {
        return new String(bytes, at, end - at, StandardCharsets.UTF_8);
    }

    @Override
    public String readPart(String text) {
        return text;
    }
}
