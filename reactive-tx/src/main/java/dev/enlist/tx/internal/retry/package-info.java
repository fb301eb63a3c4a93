/** Attempts under a retry policy. */
@NullMarked
package dev.enlist.tx.internal.retry;

import org.jspecify.annotations.NullMarked;
