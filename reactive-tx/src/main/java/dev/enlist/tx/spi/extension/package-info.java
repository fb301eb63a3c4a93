/** What other modules implement, or are handed. */
@NullMarked
package dev.enlist.tx.spi.extension;

import org.jspecify.annotations.NullMarked;
