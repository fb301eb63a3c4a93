package dev.enlist.tx.spi;

import io.r2dbc.spi.ConnectionFactory;

/**
 * A connection factory whose connections join the ambient transaction. The factory and its {@link #lender} count as one
 * database.
 */
public interface Enlisting {

    /** The factory that lends the real connections. */
    ConnectionFactory lender();
}
