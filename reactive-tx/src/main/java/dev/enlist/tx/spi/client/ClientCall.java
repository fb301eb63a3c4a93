package dev.enlist.tx.spi.client;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A client's statement: its SQL and what the client has bound to it.
 *
 * @param sets the values of each execution, by position; null for a position that was not bound
 * @param generated the columns asked for by {@code returnGeneratedValues}, if that was called
 */
public record ClientCall(
        String sql,
        List<List<@Nullable Object>> sets,
        @Nullable List<String> generated) {}
