package dev.enlist.tx.spi;

import io.r2dbc.spi.ConnectionFactory;

/** A connection factory whose connections join the ambient transaction. It is the same database as its lender. */
public interface Enlisting {

    /** The factory that lends the real connections. */
    ConnectionFactory lender();
}
