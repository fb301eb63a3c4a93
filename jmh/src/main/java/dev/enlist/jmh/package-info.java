/** Runs the benchmarks and reports them. Start at {@link dev.enlist.jmh.Benchmarks}. */
@NullMarked
package dev.enlist.jmh;

import org.jspecify.annotations.NullMarked;
