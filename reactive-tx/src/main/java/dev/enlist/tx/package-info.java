/** Transactions that travel in the Reactor Context. Start at {@code TransactionScope}. */
@NullMarked
package dev.enlist.tx;

import org.jspecify.annotations.NullMarked;
