/** Routes reads to standbys. */
@NullMarked
package dev.enlist.tx.internal.replica;

import org.jspecify.annotations.NullMarked;
