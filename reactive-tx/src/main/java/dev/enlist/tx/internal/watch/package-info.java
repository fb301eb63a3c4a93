/** Finds waits that can never end. */
@NullMarked
package dev.enlist.tx.internal.watch;

import org.jspecify.annotations.NullMarked;
