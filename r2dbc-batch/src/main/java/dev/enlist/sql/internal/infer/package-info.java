/** Giving strings, enums, nulls and lists the types that their statement needs, by asking the server once. */
@NullMarked
package dev.enlist.sql.internal.infer;

import org.jspecify.annotations.NullMarked;
