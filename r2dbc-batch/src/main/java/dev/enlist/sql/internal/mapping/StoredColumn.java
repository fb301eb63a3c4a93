package dev.enlist.sql.internal.mapping;

import org.jspecify.annotations.Nullable;

/**
 * A table's column, as the catalog describes it.
 *
 * @param isSecured whether row-level security applies to its table
 * @param labels as an array literal, if it holds one of PostgreSQL's enums or an array of them
 * @param receiver the function that reads its type in binary, if a binary COPY may be used on it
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
        @Nullable String receiver) {}
