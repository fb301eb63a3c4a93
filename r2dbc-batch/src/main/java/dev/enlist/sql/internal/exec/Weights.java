package dev.enlist.sql.internal.exec;

import dev.enlist.sql.internal.driver.DriverCopy;
import dev.enlist.sql.internal.driver.PostgresDriver;
import dev.enlist.sql.internal.text.Untyped;
import io.r2dbc.spi.Parameter;
import java.lang.reflect.Array;
import java.nio.ByteBuffer;
import java.time.temporal.Temporal;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Estimates the memory that values hold, so that few wide rows are held at a time. */
public final class Weights {

    private static final int SMALL = 16;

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
        } else if (value instanceof Map<?, ?> map) {
            return of(map.keySet().toArray()) + of(map.values().toArray());
        }
        return PostgresDriver.PRESENT ? DriverCopy.weight(value) : 0;
    }
}
