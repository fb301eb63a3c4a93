/** A load of ten tables in stages, by parallel blocks. */
@NullMarked
package dev.enlist.examples.etl;

import org.jspecify.annotations.NullMarked;
