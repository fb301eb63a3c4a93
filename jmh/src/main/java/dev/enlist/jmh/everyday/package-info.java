/** The statements that the manual teaches, beside the same SQL on JDBC. */
@NullMarked
package dev.enlist.jmh.everyday;

import org.jspecify.annotations.NullMarked;
