/** The results as a table and a chart. */
@NullMarked
package dev.enlist.jmh.report;

import org.jspecify.annotations.NullMarked;
