/** More arrivals than a pool can serve. */
@NullMarked
package dev.enlist.jmh.overload;

import org.jspecify.annotations.NullMarked;
