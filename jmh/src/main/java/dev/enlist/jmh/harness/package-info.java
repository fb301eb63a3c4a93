/** Drives operations under JMH, and records what they cost. */
@NullMarked
package dev.enlist.jmh.harness;

import org.jspecify.annotations.NullMarked;
