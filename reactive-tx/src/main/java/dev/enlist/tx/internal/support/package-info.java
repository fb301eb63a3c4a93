/** Helpers for timers, stack depth, reflection and Enlist's own queries. */
@NullMarked
package dev.enlist.tx.internal.support;

import org.jspecify.annotations.NullMarked;
