/** How a transaction travels in the Reactor Context. */
@NullMarked
package dev.enlist.tx.internal.context;

import org.jspecify.annotations.NullMarked;
