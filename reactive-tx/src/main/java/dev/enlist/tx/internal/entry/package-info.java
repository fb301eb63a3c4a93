/** The entry points for Enlist's other modules. Neither this package nor {@code spi} is public API. */
@NullMarked
package dev.enlist.tx.internal.entry;

import org.jspecify.annotations.NullMarked;
