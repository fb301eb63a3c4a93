package dev.enlist.sql.internal.pipeline;

import java.util.Arrays;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * A count of schema changes for each database, shared by all the factories that connect to it. The count is found by
 * the database's name alone, because one server has many addresses. If two databases share a count, their statements
 * are only prepared more often than necessary.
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
