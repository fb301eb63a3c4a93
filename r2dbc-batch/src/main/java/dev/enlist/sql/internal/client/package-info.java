/** Other clients' statements on the pipelined wire, inside a transaction and outside. */
@NullMarked
package dev.enlist.sql.internal.client;

import org.jspecify.annotations.NullMarked;
