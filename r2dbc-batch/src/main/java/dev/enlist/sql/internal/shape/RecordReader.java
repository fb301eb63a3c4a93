package dev.enlist.sql.internal.shape;

import dev.enlist.sql.internal.shape.PropertyReader.Getter;
import java.lang.reflect.Type;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Reads the components of one record class, in their declared order. Thread-safe. */
public final class RecordReader {

    private static final ClassValue<RecordReader> CACHE = new ClassValue<>() {
        @Override
        protected RecordReader computeValue(Class<?> type) {
            return new RecordReader(PropertyReader.of(type).getters());
        }
    };

    private final List<String> names;

    private final Class<?>[] types;
    private final Getter[] getters;

    private RecordReader(List<Getter> components) {
        names = components.stream().map(Getter::name).toList();

        types = components.stream().map(each -> Types.raw(each.type())).toArray(Class<?>[]::new);
        getters = components.toArray(Getter[]::new);
    }

    /** Returns the cached reader for a record class. */
    public static RecordReader of(Class<? extends Record> type) {
        if (type == Record.class) {
            throw new IllegalArgumentException("java.lang.Record has no components; name the record's own class");
        }
        return CACHE.get(type);
    }

    /** The components' names. */
    public List<String> names() {
        return names;
    }

    /** A component's declared type, which may be primitive. */
    public Class<?> type(int index) {
        return types[index];
    }

    public Type genericType(int index) {
        return getters[index].type();
    }

    /** A component's value, boxed. */
    public @Nullable Object get(Record record, int index) {
        return getters[index].get(record);
    }
}
