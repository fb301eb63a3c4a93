package dev.enlist.sql;

import java.lang.reflect.Type;
import org.jspecify.annotations.Nullable;

/**
 * Turns JSON into objects and back, with the library of your choice; see {@link Database#json}. It is called from many
 * threads, event loops among them, so it must be thread-safe and must not block. It never sees SQL's NULL.
 */
public interface JsonCodec {

    /**
     * Reads a column's value. It may give null for JSON's {@code null}.
     *
     * @param type the declared type with its arguments, such as {@code List<Item>}; never a primitive or an optional
     */
    @Nullable
    Object read(String json, Type type);

    /** Writes a value as JSON. */
    String write(Object value);
}
