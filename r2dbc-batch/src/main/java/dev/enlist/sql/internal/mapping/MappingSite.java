package dev.enlist.sql.internal.mapping;

import dev.enlist.sql.MappingException;

/** A column and the field that it goes into, which every error names. */
record MappingSite(Column column, String field) {

    MappingException error(String reason) {
        return new MappingException("Cannot map column \"" + column.path() + "\" to " + field + ": " + reason);
    }
}
