package dev.enlist.sql.internal.types;

import dev.enlist.tx.internal.row.Oid;
import java.util.List;

/**
 * What the catalog says of one of the server's types.
 *
 * @param inner the type of an array's elements or a range's bounds, a domain's base type, or a composite type's relation
 * @param labels an enum's labels
 */
public record ServerType(int oid, Form form, int inner, List<String> labels) {

    public enum Form {
        /** Any type that none of the other forms describes. */
        PLAIN,
        DOMAIN,
        ARRAY,
        RANGE,
        COMPOSITE,
        /** One of pgvector's types whose text is {@code [1,2,3]}. */
        VECTOR,
        /** A type that is not built in, and that the catalog was not asked about. */
        UNKNOWN
    }

    ServerType(int oid, Form form, int inner) {
        this(oid, form, inner, List.of());
    }

    public boolean is(Form other) {
        return form == other;
    }

    public boolean isJson() {
        return oid == Oid.JSON || oid == Oid.JSONB;
    }
}
