package dev.enlist.conformance.values;

import java.util.List;

/**
 * A Java type in a column type, with samples.
 *
 * @param type what the column is read as
 */
record Kind(String column, Class<?> type, List<Sample> samples) {

    /** A value, and SQL from which the server makes the same value with no help from Enlist. */
    record Sample(Object value, String sql) {}

    boolean dependsOnDateStyle() {
        return column.equals("date") || column.startsWith("timestamp");
    }

    @Override
    public String toString() {
        return type.getSimpleName() + " in " + column;
    }
}
