/** What this module offers Enlist's other modules. It is not for applications and may change in any release. */
@NullMarked
package dev.enlist.tx.spi;

import org.jspecify.annotations.NullMarked;
