/** What differs between engines, and the commands that control a transaction. */
@NullMarked
package dev.enlist.tx.internal.dialect;

import org.jspecify.annotations.NullMarked;
