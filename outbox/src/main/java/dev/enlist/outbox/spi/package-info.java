/** What the Spring Boot starter needs beyond the public API. Not API. */
@NullMarked
package dev.enlist.outbox.spi;

import org.jspecify.annotations.NullMarked;
