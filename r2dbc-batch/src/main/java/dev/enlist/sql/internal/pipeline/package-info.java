/** The pipelined path: PostgreSQL's extended query protocol on the driver's own socket. */
@NullMarked
package dev.enlist.sql.internal.pipeline;

import org.jspecify.annotations.NullMarked;
