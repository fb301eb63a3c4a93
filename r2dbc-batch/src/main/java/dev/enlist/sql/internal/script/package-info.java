/** Checks SQL scripts and runs them. */
@NullMarked
package dev.enlist.sql.internal.script;

import org.jspecify.annotations.NullMarked;
