/** Messages that commit with their transaction, and transactions that are safe to repeat. For PostgreSQL. */
@NullMarked
package dev.enlist.outbox;

import org.jspecify.annotations.NullMarked;
