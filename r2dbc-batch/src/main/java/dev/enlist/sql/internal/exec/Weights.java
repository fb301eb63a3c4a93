package dev.enlist.sql.internal.exec;

import dev.enlist.sql.internal.driver.DriverCopy;
import dev.enlist.sql.internal.driver.PostgresDriver;
import dev.enlist.sql.internal.shape.PropertyReader;
import dev.enlist.sql.internal.types.Compound;
import dev.enlist.sql.internal.types.Structured;
import dev.enlist.sql.internal.types.Untyped;
import io.r2dbc.spi.Parameter;
import java.lang.reflect.Array;
import java.nio.ByteBuffer;
import java.time.temporal.Temporal;
import java.util.Collection;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Estimates the memory that values hold, so that few wide rows are held at a time. */
public final class Weights {

    private static final int SMALL = 16;
    private static final int DEEPEST = 8;

    private Weights() {}

    public static long of(@Nullable Object[] values) {
        long bytes = SMALL;
        for (Object value : values) {
            bytes += SMALL + beyondSmall(value);
        }
        return bytes;
    }

    /** The estimated bytes that a value holds beyond the fixed overhead of every value. */
    static long beyondSmall(@Nullable Object value) {
        if (value instanceof String text) {
            return text.length();
        } else if (value == null || value instanceof Number) {
            return 0;
        } else if (value instanceof byte[] bytes) {
            return bytes.length;
        } else if (value instanceof Untyped untyped) {
            return untyped.text().length();
        } else if (value instanceof Object[] array) {
            return of(array);
        } else if (value.getClass().isArray()) {
            return 8L * Array.getLength(value);
        } else if (value instanceof ByteBuffer buffer) {
            return buffer.remaining();
        } else if (value instanceof Temporal) {
            return 0;
        } else if (value instanceof Parameter parameter) {
            return beyondSmall(parameter.getValue());
        } else if (value instanceof Structured whole) {
            return ofObject(whole.original(), DEEPEST);
        } else if (value instanceof Compound compound) {
            return of(compound.parts().toArray());
        } else if (value instanceof Map<?, ?> map) {
            return of(map.keySet().toArray()) + of(map.values().toArray());
        }
        return PostgresDriver.PRESENT ? DriverCopy.weight(value) : 0;
    }

    /** Weighs the records and collections in an object of the user's, down to a depth that also ends any cycle. */
    private static long ofObject(@Nullable Object value, int depth) {
        Collection<?> parts;
        if (value instanceof Record whole) {
            parts = PropertyReader.of(whole.getClass()).getters().stream()
                    .map(getter -> getter.get(whole))
                    .toList();
        } else if (value instanceof Collection<?> elements) {
            parts = elements;
        } else {
            return beyondSmall(value);
        }
        return depth == 0
                ? 0
                : parts.stream()
                        .mapToLong(part -> SMALL + ofObject(part, depth - 1))
                        .sum();
    }
}
