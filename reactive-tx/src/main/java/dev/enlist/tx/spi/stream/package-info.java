/** The buffer between a connection and a subscriber. */
@NullMarked
package dev.enlist.tx.spi.stream;

import org.jspecify.annotations.NullMarked;
