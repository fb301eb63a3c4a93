/** The entry points for Enlist's other modules. No package named {@code spi} is API. */
@NullMarked
package dev.enlist.tx.internal.entry;

import org.jspecify.annotations.NullMarked;
