/**
 * Statements, batches, bulk writes and scripts that join the ambient transaction, and parallel blocks. Start at
 * {@link dev.enlist.sql.Database}.
 */
@NullMarked
package dev.enlist.sql;

import org.jspecify.annotations.NullMarked;
