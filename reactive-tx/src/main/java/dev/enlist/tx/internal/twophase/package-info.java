/** Two-phase commit on PostgreSQL: the stored formats, the statements of the protocol, and recovery. */
@NullMarked
package dev.enlist.tx.internal.twophase;

import org.jspecify.annotations.NullMarked;
