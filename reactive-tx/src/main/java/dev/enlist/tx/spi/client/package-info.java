/** What lets {@code r2dbc-batch} send other clients' statements on its wire. */
@NullMarked
package dev.enlist.tx.spi.client;

import org.jspecify.annotations.NullMarked;
