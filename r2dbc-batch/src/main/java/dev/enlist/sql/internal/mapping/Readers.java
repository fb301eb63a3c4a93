package dev.enlist.sql.internal.mapping;

import dev.enlist.sql.JsonCodec;
import dev.enlist.sql.internal.convert.Numbers;
import dev.enlist.tx.internal.row.Coercions;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** The user's converters from column values, the latest first, and the codec for JSON. */
record Readers(List<Reader> all, @Nullable JsonCodec json) {

    static final Readers NONE = new Readers(List.of(), null);

    record Reader(Class<?> source, Class<?> target, Function<Object, @Nullable Object> function) {}

    @SuppressWarnings("unchecked")
    Readers with(Class<?> source, Class<?> target, Function<?, ?> function) {
        List<Reader> more = new ArrayList<>(all);
        more.add(0, new Reader(Coercions.boxed(source), Coercions.boxed(target), (Function<Object, @Nullable Object>)
                function));
        return new Readers(List.copyOf(more), json);
    }

    Readers withoutConverters() {
        return new Readers(List.of(), json);
    }

    Readers to(Class<?> target) {
        return new Readers(
                all.stream().filter(reader -> reader.target() == target).toList(), json);
    }

    boolean isEmpty() {
        return all.isEmpty();
    }

    /**
     * Chooses the reader for values of type {@code natural}, among readers that all have the same target type. Returns
     * null if no reader should be applied.
     */
    @Nullable
    Reader from(Class<?> natural) {
        Reader numeric = null;
        for (Reader reader : all) {
            if (reader.source().isAssignableFrom(natural)) {
                return reader;
            }
            if (numeric == null && bothNumbers(reader.source(), natural)) {
                numeric = reader;
            }
        }
        // A reader from 'Y' and 'N' to Boolean must leave a real boolean column alone.
        if (all.isEmpty() || all.get(0).target().isAssignableFrom(natural)) {
            return null;
        }
        if (numeric != null) {
            return numeric;
        }
        Class<?> target = all.get(0).target();
        return bothNumbers(target, natural) && Numbers.to(target) != null ? null : all.get(0);
    }

    private static boolean bothNumbers(Class<?> one, Class<?> other) {
        return Number.class.isAssignableFrom(one) && Number.class.isAssignableFrom(other);
    }
}
