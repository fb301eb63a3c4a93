/** Reads of several callers in one flight and one read-only transaction. */
@NullMarked
package dev.enlist.tx.internal.sharing;

import org.jspecify.annotations.NullMarked;
