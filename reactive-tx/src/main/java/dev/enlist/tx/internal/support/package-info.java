/** Timers, and the mark for state that a lock guards. */
@NullMarked
package dev.enlist.tx.internal.support;

import org.jspecify.annotations.NullMarked;
