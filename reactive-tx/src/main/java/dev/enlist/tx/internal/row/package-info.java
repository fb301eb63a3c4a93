/** Rows that outlive the driver's buffers, and PostgreSQL's type ids and array literals. */
@NullMarked
package dev.enlist.tx.internal.row;

import org.jspecify.annotations.NullMarked;
