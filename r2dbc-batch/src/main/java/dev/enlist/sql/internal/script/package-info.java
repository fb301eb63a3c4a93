/** Reads SQL files as statements and COPY data, in flat memory. Everything here blocks. Not API. */
@NullMarked
package dev.enlist.sql.internal.script;

import org.jspecify.annotations.NullMarked;
