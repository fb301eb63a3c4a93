package dev.enlist.conformance.values;

import java.util.Currency;
import java.util.List;

/**
 * A Java type in a column type, with samples.
 *
 * @param type what the column is read as
 */
record Kind(String column, Class<?> type, List<Sample> samples) {

    /** A value, and SQL from which the server makes the same value with no help from Enlist. */
    record Sample(Object value, String sql) {}

    /** Whether only Enlist knows the type, so that {@code Row.get} cannot give it. */
    boolean isUnknownToDriver() {
        return type.isRecord() || type == Currency.class || column.matches("money|vector");
    }

    boolean dependsOnDateStyle() {
        return column.matches("date|daterange|tsrange|timestamp.*");
    }

    @Override
    public String toString() {
        return type.getSimpleName() + " in " + column;
    }
}
