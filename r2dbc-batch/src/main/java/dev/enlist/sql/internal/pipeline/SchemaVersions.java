package dev.enlist.sql.internal.pipeline;

import java.util.Arrays;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * A count of schema changes for each database, which all the factories that lead to it share. It goes by the database's
 * name alone, as one server has many addresses. Two databases that share a count only prepare more often than they need.
 */
final class SchemaVersions {

    private static final AtomicInteger[] BY_NAME = new AtomicInteger[1_024];

    static {
        Arrays.setAll(BY_NAME, index -> new AtomicInteger());
    }

    private SchemaVersions() {}

    static AtomicInteger of(String database) {
        return BY_NAME[Math.floorMod(database.hashCode(), BY_NAME.length)];
    }
}
