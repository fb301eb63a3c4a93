/** The buffer between a connection and a subscriber. */
@NullMarked
package dev.enlist.tx.internal.stream;

import org.jspecify.annotations.NullMarked;
