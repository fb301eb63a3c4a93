/** The shapes of the user's classes: their properties, and how to make one. */
@NullMarked
package dev.enlist.sql.internal.shape;

import org.jspecify.annotations.NullMarked;
