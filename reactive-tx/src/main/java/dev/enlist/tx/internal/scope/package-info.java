/** What each kind of scope does at its edges, and work outside any. */
@NullMarked
package dev.enlist.tx.internal.scope;

import org.jspecify.annotations.NullMarked;
