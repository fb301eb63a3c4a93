/** A database, as known from its connection factory. */
@NullMarked
package dev.enlist.tx.internal.source;

import org.jspecify.annotations.NullMarked;
