/** One borrowed connection, and what is out on it. */
@NullMarked
package dev.enlist.tx.internal.connection;

import org.jspecify.annotations.NullMarked;
