package dev.enlist.conformance;

import dev.enlist.sql.Database;
import io.r2dbc.spi.ConnectionFactory;

/** The execution paths, each of which must pass the whole suite. */
public enum Path {
    PIPELINED,
    PORTABLE;

    public Database database(ConnectionFactory factory) {
        return this == PIPELINED ? Database.of(factory) : Database.of(factory).portable();
    }
}
