package dev.enlist.conformance;

import dev.enlist.sql.Database;
import dev.enlist.tx.EnlistingConnectionFactory;
import io.r2dbc.spi.ConnectionFactory;

/** The execution paths, each of which must pass the whole suite. */
public enum Path {
    PIPELINED,
    PORTABLE;

    public Database database(ConnectionFactory factory) {
        return this == PIPELINED ? Database.of(factory) : Database.of(factory).portable();
    }

    public EnlistingConnectionFactory clients(ConnectionFactory factory) {
        EnlistingConnectionFactory enlisting = EnlistingConnectionFactory.of(factory);
        return this == PIPELINED ? enlisting : enlisting.portable();
    }
}
