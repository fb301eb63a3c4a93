package dev.enlist.sql.internal.mapping;

import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodType;
import java.lang.reflect.RecordComponent;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Reads the components of one record class, in their declared order. Thread-safe. */
public final class RecordReader {

    private static final ClassValue<RecordReader> CACHE = new ClassValue<>() {
        @Override
        protected RecordReader computeValue(Class<?> type) {
            return new RecordReader(type.getRecordComponents());
        }
    };

    private final List<String> names;
    private final List<String> columnNames;
    private final Class<?>[] types;
    private final MethodHandle[] accessors;

    private RecordReader(RecordComponent[] components) {
        names = Arrays.stream(components).map(RecordComponent::getName).toList();
        columnNames = names.stream().map(ColumnNames::snakeCase).toList();
        types = Arrays.stream(components).map(RecordComponent::getType).toArray(Class<?>[]::new);
        accessors = Arrays.stream(components)
                .map(component ->
                        Handles.of(component.getAccessor()).asType(MethodType.methodType(Object.class, Record.class)))
                .toArray(MethodHandle[]::new);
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

    /** The components' names in snake_case. */
    public List<String> columnNames() {
        return columnNames;
    }

    /** A component's declared type, which may be primitive. */
    public Class<?> type(int index) {
        return types[index];
    }

    /** A component's value, boxed. */
    public @Nullable Object get(Record record, int index) {
        try {
            return (Object) accessors[index].invokeExact(record);
        } catch (Throwable thrown) {
            throw Handles.<RuntimeException>rethrow(thrown);
        }
    }
}
