/** The tables, the statements and the worker. Not API. */
@NullMarked
package dev.enlist.outbox.internal;

import org.jspecify.annotations.NullMarked;
