/** Statements as commands for a lane, and their execution by plain R2DBC calls. */
@NullMarked
package dev.enlist.sql.internal.exec;

import org.jspecify.annotations.NullMarked;
