/** The note that shows a failed statement: its text with a caret, its parameters' types and where it was written. */
@NullMarked
package dev.enlist.sql.internal.note;

import org.jspecify.annotations.NullMarked;
