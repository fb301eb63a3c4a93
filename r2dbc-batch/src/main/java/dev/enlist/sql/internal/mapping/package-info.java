/** Turns rows of any R2DBC driver into objects, and objects into parameters. Not API. */
@NullMarked
package dev.enlist.sql.internal.mapping;

import org.jspecify.annotations.NullMarked;
