/** What errors mean, and how they relate. */
@NullMarked
package dev.enlist.tx.internal.failure;

import org.jspecify.annotations.NullMarked;
