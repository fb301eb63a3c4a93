/** What other modules implement, or are handed. */
@NullMarked
package dev.enlist.tx.spi;

import org.jspecify.annotations.NullMarked;
