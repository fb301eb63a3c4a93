/** Interfaces that Enlist's other modules implement or receive. */
@NullMarked
package dev.enlist.tx.spi;

import org.jspecify.annotations.NullMarked;
