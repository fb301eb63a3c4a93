package dev.enlist.sql.internal.exec;

import dev.enlist.sql.internal.text.TypedNull;
import dev.enlist.sql.internal.text.Untyped;
import dev.enlist.tx.internal.entry.SharedReads;
import java.time.temporal.Temporal;
import java.util.Arrays;
import java.util.List;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * What a {@code Database}'s statements may do outside a transaction.
 *
 * @param reads kept through all copies on one path, so that their callers can meet
 */
public record Access(boolean readOnly, boolean shares, SharedReads reads) {
    /** Not if a value may be a stream or a buffer, which its first sending uses up. */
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
            if (!plain && !(value instanceof Object[] list && canBeSentAgain(Arrays.asList(list)))) {
                return false;
            }
        }
        return true;
    }
}
