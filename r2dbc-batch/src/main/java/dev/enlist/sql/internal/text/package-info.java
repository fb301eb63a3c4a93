/** SQL as text: tokens, statement boundaries, named parameters and the values bound to them. Not API. */
@NullMarked
package dev.enlist.sql.internal.text;

import org.jspecify.annotations.NullMarked;
