package dev.enlist.sql.internal.mapping;

import org.jspecify.annotations.Nullable;

/**
 * A table's column, as the catalog describes it.
 *
 * @param isSecured whether row-level security applies to the column's table
 * @param labels the enum's labels as an array literal, if the column holds a PostgreSQL enum or an array of one
 * @param receiver the server's function that reads the column's type in binary; null if binary COPY may not be used
 * @param typeToFit the type's id if the text of a value depends on what the catalog says of the type; otherwise 0
 */
public record StoredColumn(
        String name,
        boolean isGenerated,
        boolean isJson,
        boolean isJsonArray,
        boolean isText,
        boolean isSecured,
        @Nullable String labels,
        @Nullable String typeName,
        @Nullable String receiver,
        long typeToFit) {

    /** A column of which only the name matters. */
    static StoredColumn named(String name) {
        return new StoredColumn(name, false, false, false, false, false, null, null, null, 0);
    }
}
