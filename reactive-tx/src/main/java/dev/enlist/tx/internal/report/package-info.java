/** Tells the user where time goes: at a deadline, while work is slow, and when the application stops. */
@NullMarked
package dev.enlist.tx.internal.report;

import org.jspecify.annotations.NullMarked;
