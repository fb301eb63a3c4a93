package dev.enlist.sql.internal.driver;

import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Asks that the driver parses a statement anew, and does not keep it under a name.
 *
 * @param listener set to be told the types of its parameters
 */
public record FreshParse(@Nullable Consumer<int[]> listener) {}
