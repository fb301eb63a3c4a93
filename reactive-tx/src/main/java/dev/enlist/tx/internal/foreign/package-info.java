/** R2DBC's interfaces over a transaction's lane, for clients other than Enlist's own. */
@NullMarked
package dev.enlist.tx.internal.foreign;

import org.jspecify.annotations.NullMarked;
