package dev.enlist.sql.internal.mapping;

import dev.enlist.sql.JsonCodec;
import dev.enlist.sql.internal.types.Structured;
import dev.enlist.sql.internal.types.TypeCatalog;
import dev.enlist.tx.internal.text.Syntax;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** The user's converters, and the row mappers built from them. Immutable and thread-safe. */
public final class Mappers implements Structured.Fitting {

    /** No converters. */
    public static final Mappers DEFAULT = new Mappers(Readers.NONE, Writers.NONE);

    private final Readers readers;
    private final Writers writers;

    // A mapper is held by whichever is expected to be collected first, this object or the mapped class, so that neither
    // keeps the other's class loader alive.
    private final Map<Class<?>, RowMapper<?>> forLastingTypes = new ConcurrentHashMap<>();
    private final ClassValue<RowMapper<?>> forOtherTypes = new ClassValue<>() {
        @Override
        protected RowMapper<?> computeValue(Class<?> type) {
            return new CachingRowMapper<>(type, readers);
        }
    };

    private Mappers(Readers readers, Writers writers) {
        this.readers = readers;
        this.writers = writers;
    }

    /** Returns a copy that makes a {@code target} by reading the column as {@code columnType}. NULL bypasses it. */
    public <S, T> Mappers withReader(Class<S> columnType, Class<T> target, Function<? super S, ? extends T> reader) {
        Objects.requireNonNull(columnType, "columnType");
        Objects.requireNonNull(target, "target");
        Objects.requireNonNull(reader, "reader");
        return new Mappers(readers.with(columnType, target, reader), writers);
    }

    /** Returns a copy that binds instances of {@code source} as whatever {@code writer} makes of them. */
    public <T> Mappers withWriter(Class<T> source, Function<? super T, ?> writer) {
        Objects.requireNonNull(source, "source");
        Objects.requireNonNull(writer, "writer");
        return new Mappers(readers, writers.with(source, writer));
    }

    /** Returns a copy that reads and writes JSON with the codec. */
    public Mappers withJson(JsonCodec codec) {
        return new Mappers(new Readers(readers.all(), Objects.requireNonNull(codec, "codec")), writers);
    }

    public @Nullable JsonCodec json() {
        return readers.json();
    }

    public boolean hasJson() {
        return readers.json() != null;
    }

    /** Whether the user has a writer for values of this class. */
    public boolean converts(Class<?> type) {
        return writers.converts(type);
    }

    /** The parameter for a value that is bound as JSON. */
    public Object toJson(JsonValues.Pending value, Syntax syntax) {
        return JsonValues.write(readers.json(), value, syntax);
    }

    /** Returns the mapper for a record, a bean, {@code Map} or the type of a single column. */
    @SuppressWarnings("unchecked")
    public <T> RowMapper<T> forType(Class<T> type) {
        ClassLoader loader = type.getClassLoader();
        if (loader != null
                && loader != Mappers.class.getClassLoader()
                && !type.getName().startsWith("java.")) {
            return (RowMapper<T>) forOtherTypes.get(type);
        }
        RowMapper<?> mapper = forLastingTypes.get(type);
        return (RowMapper<T>)
                (mapper != null
                        ? mapper
                        : forLastingTypes.computeIfAbsent(type, key -> new CachingRowMapper<>(key, readers)));
    }

    /** Applies writers, unwraps optionals and turns enums into their names, also inside arrays and collections. */
    public @Nullable Object toParameter(Object value) {
        return writers.apply(value, this);
    }

    @Override
    public Structured.Fitter fitterFor(TypeCatalog catalog) {
        return new ValueFitter(this, catalog, null);
    }
}
