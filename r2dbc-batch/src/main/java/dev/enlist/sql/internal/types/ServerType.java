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

    /** The end of the error for a range or a list that is written to a multirange. */
    public static final String IN_PLACE_OF_MULTIRANGE = "where a multirange is needed. Bind a list of ranges in the"
            + " multirange's constructor, as in int4multirange(variadic :ranges::int4range[]). For many rows, run that"
            + " statement with updateEach.";

    public enum Form {
        /** Any type that none of the other forms describes. */
        PLAIN,
        /** A type of the numeric category. A built-in one has this form only if the catalog was asked about it. */
        NUMBER,
        DOMAIN,
        ARRAY,
        RANGE,
        MULTIRANGE,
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
