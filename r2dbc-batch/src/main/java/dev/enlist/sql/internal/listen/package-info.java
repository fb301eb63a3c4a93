/** Listens for PostgreSQL's notifications. */
@NullMarked
package dev.enlist.sql.internal.listen;

import org.jspecify.annotations.NullMarked;
