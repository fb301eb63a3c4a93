/** A console demo: concurrent bank transfers that deadlock, and lose no money. */
@NullMarked
package dev.enlist.examples.transfers;

import org.jspecify.annotations.NullMarked;
