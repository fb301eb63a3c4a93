/** What errors mean, and how they relate. */
@NullMarked
package dev.enlist.tx.spi.failure;

import org.jspecify.annotations.NullMarked;
