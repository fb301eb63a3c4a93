/** An order service on WebFlux. Start at {@link OrderService}. */
@NullMarked
package dev.enlist.examples.orders;

import org.jspecify.annotations.NullMarked;
