/** Plans and runs parallel blocks. */
@NullMarked
package dev.enlist.sql.internal.parallel;

import org.jspecify.annotations.NullMarked;
