package dev.enlist.sql.internal.shape;

import dev.enlist.sql.MappingException;
import java.lang.invoke.MethodHandle;
import java.lang.reflect.Field;
import java.util.List;
import java.util.Objects;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Calls a constructor whose parameter names were guessed from the class's fields. It then checks that each value has
 * arrived in its field, so that a wrong guess causes an error and never silently swaps two values.
 */
public final class CheckedConstructor implements Function<@Nullable Object[], Object> {

    private final MethodHandle spread;
    private final List<Field> fields;

    private CheckedConstructor(MethodHandle constructor, List<Field> fields) {
        this.spread = constructor.asType(constructor.type().generic()).asSpreader(Object[].class, fields.size());
        this.fields = fields;
    }

    /** Wraps the constructor in a checking handle of the same type. The fields must be accessible. */
    public static MethodHandle of(MethodHandle constructor, List<Field> fields) {
        return Handles.applying(new CheckedConstructor(constructor, fields), Object[].class)
                .asCollector(Object[].class, fields.size())
                .asType(constructor.type());
    }

    @Override
    public Object apply(@Nullable Object[] values) {
        try {
            Object made = (Object) spread.invokeExact(values);
            for (int i = 0; i < values.length; i++) {
                if (!Objects.deepEquals(values[i], fields.get(i).get(made))) {
                    throw misplaced(made.getClass(), i);
                }
            }
            return made;
        } catch (Throwable thrown) {
            throw Handles.<RuntimeException>rethrow(thrown);
        }
    }

    private MappingException misplaced(Class<?> type, int index) {
        return new MappingException("Cannot map to " + type.getSimpleName() + ": its constructor's parameters have no"
                + " names, and parameter " + (index + 1) + " is not stored unchanged in the field \""
                + fields.get(index).getName() + "\". Compile with -parameters (-java-parameters in Kotlin), or annotate"
                + " the constructor with @ConstructorProperties.");
    }
}
