/** Retry policies that rerun a transaction at the one place where that is safe. Start at {@link RetryPolicy}. */
@NullMarked
package dev.enlist.retry;

import org.jspecify.annotations.NullMarked;
