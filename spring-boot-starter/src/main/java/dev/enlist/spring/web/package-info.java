/**
 * A transaction for each WebFlux request, and database failures as problem details. Start at
 * {@link TransactionPerRequest}.
 */
@NullMarked
package dev.enlist.spring.web;

import org.jspecify.annotations.NullMarked;
