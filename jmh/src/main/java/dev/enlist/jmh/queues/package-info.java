/** The outbox beside db-scheduler. */
@NullMarked
package dev.enlist.jmh.queues;

import org.jspecify.annotations.NullMarked;
