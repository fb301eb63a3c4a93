/** PostgreSQL's messages and values as bytes and text. */
@NullMarked
package dev.enlist.sql.internal.codec;

import org.jspecify.annotations.NullMarked;
