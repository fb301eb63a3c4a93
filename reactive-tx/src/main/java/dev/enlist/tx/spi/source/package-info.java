/** A database, as known from its connection factory. */
@NullMarked
package dev.enlist.tx.spi.source;

import org.jspecify.annotations.NullMarked;
