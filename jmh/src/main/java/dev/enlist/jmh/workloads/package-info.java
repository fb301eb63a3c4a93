/** The work that is measured, written once for each contender. */
@NullMarked
package dev.enlist.jmh.workloads;

import org.jspecify.annotations.NullMarked;
