/** Conversions from one Java value to another, which fail rather than lose something. */
@NullMarked
package dev.enlist.sql.internal.convert;

import org.jspecify.annotations.NullMarked;
