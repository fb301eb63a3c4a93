/** A transaction's state and its transitions, under one lock. */
@NullMarked
package dev.enlist.tx.internal.state;

import org.jspecify.annotations.NullMarked;
