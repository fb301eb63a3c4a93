/** Not API: how the starter joins Spring's transaction and R2DBC support to Enlist. */
@NullMarked
package dev.enlist.spring.internal;

import org.jspecify.annotations.NullMarked;
