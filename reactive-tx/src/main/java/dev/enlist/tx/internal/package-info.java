/** The transaction's machinery. It is not for applications and may change in any release. */
@NullMarked
package dev.enlist.tx.internal;

import org.jspecify.annotations.NullMarked;
