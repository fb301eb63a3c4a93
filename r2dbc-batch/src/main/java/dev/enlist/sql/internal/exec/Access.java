package dev.enlist.sql.internal.exec;

import dev.enlist.sql.internal.text.TypedNull;
import dev.enlist.sql.internal.types.Structured;
import dev.enlist.sql.internal.types.Untyped;
import dev.enlist.tx.internal.entry.SharedReads;
import java.time.temporal.Temporal;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * What a {@code Database}'s statements may do outside a transaction.
 *
 * @param reads the queues of shared reads; all copies of a {@code Database} on one path use the same queues, so that
 *     their callers can share a flight
 */
public record Access(boolean readOnly, boolean shares, SharedReads reads) {
    /** Whether the values can be sent twice. False if one may be a stream or a buffer, which sending consumes. */
    static boolean canBeSentAgain(List<? extends @Nullable Object> values) {
        for (Object value : values) {
            boolean plain = value == null
                    || value instanceof Number
                    || value instanceof String
                    || value instanceof UUID
                    || value instanceof Boolean
                    || value instanceof Untyped
                    || value instanceof TypedNull
                    || value instanceof Temporal
                    || value instanceof byte[];
            if (value instanceof Structured whole) {
                plain = canBeSentAgain(
                        Structured.plainOf(whole) instanceof List<?> list
                                ? list
                                : Collections.singletonList(Structured.plainOf(whole)));
            }
            if (!plain && !(value instanceof Object[] list && canBeSentAgain(Arrays.asList(list)))) {
                return false;
            }
        }
        return true;
    }
}
