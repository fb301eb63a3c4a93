/** Transactions that travel in the Reactor Context. Start at {@link dev.enlist.tx.TransactionScope}. */
@NullMarked
package dev.enlist.tx;

import org.jspecify.annotations.NullMarked;
