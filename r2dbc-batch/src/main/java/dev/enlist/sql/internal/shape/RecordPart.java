package dev.enlist.sql.internal.shape;

import dev.enlist.sql.internal.shape.PropertyReader.Getter;
import dev.enlist.tx.internal.row.Coercions;
import java.lang.reflect.Type;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * One value that a bulk write takes from each record: a component, or a property nested in a component.
 *
 * @param name such as {@code id} or {@code address.city}
 * @param component the component's index if the part is a whole component, unconverted; otherwise -1
 */
public record RecordPart(String name, Type declared, int component, Function<Object, @Nullable Object> reader) {

    /** A record's components, or a bean's properties. */
    public static List<RecordPart> allOf(Class<?> type) {
        List<Getter> getters = PropertyReader.of(type).getters();
        return IntStream.range(0, getters.size())
                .mapToObj(i ->
                        new RecordPart(getters.get(i).name(), getters.get(i).type(), i, getters.get(i)::get))
                .toList();
    }

    /** The part that is reached by following the path from this part. */
    public RecordPart along(PropertyPath path) {
        return new RecordPart(path.name(), path.typeFrom(declared), -1, row -> path.read(get(row)));
    }

    /** The declared class, which may be primitive. */
    public Class<?> type() {
        return Types.raw(declared);
    }

    public @Nullable Object get(Object row) {
        return reader.apply(row);
    }

    /** The value, or what it holds if it is an {@code Optional}. */
    @Nullable
    public Object content(Object row) {
        Object value = get(row);
        return value instanceof Optional<?> optional ? optional.orElse(null) : value;
    }

    public Class<?> contentType() {
        return Coercions.boxed(Types.raw(Types.withoutOptional(declared)));
    }
}
