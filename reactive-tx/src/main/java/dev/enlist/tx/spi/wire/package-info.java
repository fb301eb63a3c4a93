/** Commands, and the contract of a way to send them. */
@NullMarked
package dev.enlist.tx.spi.wire;

import org.jspecify.annotations.NullMarked;
