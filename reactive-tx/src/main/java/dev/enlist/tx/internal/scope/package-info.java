/** How each kind of scope starts and ends, and how work runs outside any scope. */
@NullMarked
package dev.enlist.tx.internal.scope;

import org.jspecify.annotations.NullMarked;
