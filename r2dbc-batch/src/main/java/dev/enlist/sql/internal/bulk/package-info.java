/** Writes a stream of records in pieces, each of which is one command. */
@NullMarked
package dev.enlist.sql.internal.bulk;

import org.jspecify.annotations.NullMarked;
