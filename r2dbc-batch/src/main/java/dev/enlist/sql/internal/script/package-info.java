/** Reads SQL scripts, checks them and runs them. */
@NullMarked
package dev.enlist.sql.internal.script;

import org.jspecify.annotations.NullMarked;
