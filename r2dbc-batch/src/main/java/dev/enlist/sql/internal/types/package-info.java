/** The registry of types: how each is read and written, as text and in binary. */
@NullMarked
package dev.enlist.sql.internal.types;

import org.jspecify.annotations.NullMarked;
