/** Retry strategies compared on hot rows. */
@NullMarked
package dev.enlist.jmh.contention;

import org.jspecify.annotations.NullMarked;
