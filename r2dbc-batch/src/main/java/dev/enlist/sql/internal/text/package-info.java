/** Named parameters, the values bound to them, and the text that a driver is given. */
@NullMarked
package dev.enlist.sql.internal.text;

import org.jspecify.annotations.NullMarked;
