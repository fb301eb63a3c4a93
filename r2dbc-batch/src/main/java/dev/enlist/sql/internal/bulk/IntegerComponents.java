package dev.enlist.sql.internal.bulk;

import dev.enlist.sql.internal.types.CopyText;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.lang.reflect.Method;
import java.lang.reflect.RecordComponent;
import org.jspecify.annotations.Nullable;
import reactor.core.Exceptions;

/** Reads a record's {@code int} and {@code long} components without boxing them. */
final class IntegerComponents {

    private static final ClassValue<IntegerComponents> CACHE = new ClassValue<>() {
        @Override
        protected IntegerComponents computeValue(Class<?> type) {
            return new IntegerComponents(type.getRecordComponents());
        }
    };

    private final @Nullable MethodHandle[] accessors;

    private IntegerComponents(RecordComponent[] components) {
        accessors = new MethodHandle[components.length];
        for (int i = 0; i < components.length; i++) {
            Class<?> type = components[i].getType();
            accessors[i] = type == int.class || type == long.class ? handle(components[i].getAccessor()) : null;
        }
    }

    static IntegerComponents of(Class<? extends Record> type) {
        return CACHE.get(type);
    }

    /** Returns false, having written nothing, if the component must be read as an object. */
    boolean write(Record row, int index, CopyText out) {
        MethodHandle accessor = accessors[index];
        if (accessor == null) {
            return false;
        }
        try {
            out.number((long) accessor.invokeExact(row));
            return true;
        } catch (Throwable thrown) {
            throw Exceptions.propagate(thrown);
        }
    }

    private static @Nullable MethodHandle handle(Method accessor) {
        accessor.trySetAccessible();
        try {
            return MethodHandles.lookup().unreflect(accessor).asType(MethodType.methodType(long.class, Record.class));
        } catch (IllegalAccessException reportedByTheOtherWay) {
            return null;
        }
    }
}
