/** Giving each bound value the form and type in which it means what its literal means. */
@NullMarked
package dev.enlist.sql.internal.infer;

import org.jspecify.annotations.NullMarked;
