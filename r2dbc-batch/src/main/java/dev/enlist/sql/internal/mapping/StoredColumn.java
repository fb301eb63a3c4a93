package dev.enlist.sql.internal.mapping;

/**
 * A table's column, as the catalog describes it.
 *
 * @param isSecured whether row-level security applies to its table
 */
public record StoredColumn(
        String name, boolean isGenerated, boolean isJson, boolean isJsonArray, boolean isText, boolean isSecured) {}
