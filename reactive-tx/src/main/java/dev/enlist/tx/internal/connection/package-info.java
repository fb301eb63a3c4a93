/** One borrowed connection, and the flights sent on it. */
@NullMarked
package dev.enlist.tx.internal.connection;

import org.jspecify.annotations.NullMarked;
