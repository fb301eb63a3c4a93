package dev.enlist.sql.internal.driver;

import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * A request that the driver parse a statement anew, and not keep it under a name.
 *
 * @param listener receives the types of the statement's parameters, or null if they are not needed
 */
public record FreshParse(@Nullable Consumer<int[]> listener) {}
