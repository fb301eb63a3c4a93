/** {@code copyIn} and {@code copyOut}: COPY with data in the user's own format. */
@NullMarked
package dev.enlist.sql.internal.copy;

import org.jspecify.annotations.NullMarked;
