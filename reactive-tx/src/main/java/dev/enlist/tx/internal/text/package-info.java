/** The one scanner of SQL text, and what it can tell of a statement. */
@NullMarked
package dev.enlist.tx.internal.text;

import org.jspecify.annotations.NullMarked;
