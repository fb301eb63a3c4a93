/** Reads a script's characters, statements and data, as its own settings say. */
@NullMarked
package dev.enlist.sql.internal.reader;

import org.jspecify.annotations.NullMarked;
