package dev.enlist.sql.internal.mapping;

import dev.enlist.sql.Range;
import dev.enlist.sql.Sql;
import dev.enlist.sql.internal.shape.PropertyReader;
import dev.enlist.sql.internal.shape.PropertyReader.Getter;
import dev.enlist.sql.internal.shape.Structure;
import dev.enlist.sql.internal.text.Fragment;
import dev.enlist.sql.internal.types.Compound;
import dev.enlist.sql.internal.types.Converted;
import dev.enlist.sql.internal.types.NestedList;
import dev.enlist.sql.internal.types.Structured;
import dev.enlist.sql.internal.types.Untyped;
import dev.enlist.sql.internal.types.ValueTypes;
import dev.enlist.tx.internal.row.ArrayLiteral;
import dev.enlist.tx.internal.row.Coercions;
import io.r2dbc.spi.Blob;
import io.r2dbc.spi.Clob;
import io.r2dbc.spi.Parameter;
import java.lang.reflect.Array;
import java.time.DayOfWeek;
import java.time.Month;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.OptionalDouble;
import java.util.OptionalInt;
import java.util.OptionalLong;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Turns the user's values into ones that a driver can bind. A value that needs nothing is returned itself. */
final class Writers {

    static final Writers NONE = new Writers(new Writer[0]);

    /** The classes whose objects become {@link Structured}. */
    private static final ClassValue<Boolean> USERS_OWN = new ClassValue<>() {
        @Override
        protected Boolean computeValue(Class<?> type) {
            return type == Range.class
                    || (Structure.mayBeOne(type)
                            && ValueTypes.of(type) == null
                            && Stream.of(Converted.class, Parameter.class, Blob.class, Clob.class, Map.class)
                                    .noneMatch(other -> other.isAssignableFrom(type)));
        }
    };

    private record Writer(Class<?> source, Function<Object, ?> function) {}

    /** The latest first. */
    private final Writer[] writers;

    private Writers(Writer[] writers) {
        this.writers = writers;
    }

    @SuppressWarnings("unchecked")
    Writers with(Class<?> source, Function<?, ?> function) {
        Writer[] more = new Writer[writers.length + 1];
        more[0] = new Writer(Coercions.boxed(source), (Function<Object, ?>) function);
        System.arraycopy(writers, 0, more, 1, writers.length);
        return new Writers(more);
    }

    @Nullable
    Object apply(@Nullable Object value, Mappers owner) {
        if (value == null) {
            return null;
        }
        Writer writer = writerFor(value.getClass());
        if (writer != null) {
            // A writer's result is not given to a writer again, or a writer from String to String would loop forever.
            // Only if the result is a collection are its elements given to the other writers.
            Object written = writer.function().apply(value);
            if (written instanceof Collection<?> collection) {
                return Objects.requireNonNullElse(without(writer).elements(collection, owner), written);
            }
            return NONE.apply(written, owner);
        }
        if (value instanceof String || value instanceof Number) {
            return value;
        }
        if (value instanceof Enum<?> constant) {
            return bindsByName(constant.getDeclaringClass())
                    ? new Untyped(constant.name(), Untyped.Shape.NAME, constant)
                    : value;
        }
        if (value instanceof Optional<?> optional) {
            return apply(optional.orElse(null), owner);
        }
        if (value instanceof OptionalInt optional) {
            return optional.isPresent() ? apply(optional.getAsInt(), owner) : null;
        }
        if (value instanceof OptionalLong optional) {
            return optional.isPresent() ? apply(optional.getAsLong(), owner) : null;
        }
        if (value instanceof OptionalDouble optional) {
            return optional.isPresent() ? apply(optional.getAsDouble(), owner) : null;
        }
        if (value instanceof Object[] array) {
            return array(array, owner);
        }
        if (writers.length > 0
                && ArrayLiteral.isList(value)
                && value.getClass().isArray()
                && converts(Coercions.boxed(value.getClass().getComponentType()))) {
            return array(ArrayLiteral.elements(value).toArray(), owner);
        }
        if (value instanceof Collection<?> collection) {
            List<@Nullable Object> converted = elements(collection, owner);
            if (owner.hasJson()
                    && (collection.stream().anyMatch(ArrayLiteral::isList)
                            || isMixed(converted == null ? collection : converted))) {
                return new NestedList(value, converted == null ? ArrayLiteral.elements(value) : converted, owner);
            }
            return converted == null ? value : converted;
        }
        if (value instanceof Sql || (value instanceof Record && value instanceof Fragment)) {
            throw new IllegalArgumentException(
                    "A Sql fragment is spliced in only where it is itself bound to a name, and"
                            + " not from a collection, an Optional, a nested property, a converter or a row of"
                            + " a bulk write. Bind it with bind(name, fragment), and combine several with Sql.join.");
        }
        return USERS_OWN.get(value.getClass()) || (owner.hasJson() && value instanceof Map)
                ? new Structured(value, plain(value, owner), owner)
                : value;
    }

    /** Whether the elements are of several classes, which an array would have to widen or refuse, and JSON need not. */
    private static boolean isMixed(Collection<?> elements) {
        return elements.stream()
                        .filter(Objects::nonNull)
                        .map(Object::getClass)
                        .distinct()
                        .count()
                > 1;
    }

    private @Nullable Object plain(Object value, Mappers owner) {
        if (value instanceof Range<?> range) {
            return Compound.of(range, apply(range.lower(), owner), apply(range.upper(), owner));
        }
        List<Getter> components =
                value instanceof Record ? PropertyReader.of(value.getClass()).getters() : List.of();
        return components.size() == 1 ? apply(components.get(0).get(value), owner) : value;
    }

    private Writers without(Writer used) {
        return new Writers(Arrays.stream(writers)
                .filter(writer -> writer.source() != used.source())
                .toArray(Writer[]::new));
    }

    boolean converts(Class<?> type) {
        return writerFor(type) != null;
    }

    /** The writer for the nearest supertype; among equals, the latest. */
    private @Nullable Writer writerFor(Class<?> type) {
        Writer best = null;
        for (Writer writer : writers) {
            if (writer.source().isAssignableFrom(type)
                    && (best == null
                            || (best.source() != writer.source()
                                    && best.source().isAssignableFrom(writer.source())))) {
                best = writer;
            }
        }
        return best;
    }

    private Object array(Object[] array, Mappers owner) {
        List<@Nullable Object> converted = elements(Arrays.asList(array), owner);
        Class<?> declared = array.getClass().getComponentType();
        if (converted == null) {
            // No driver knows an array of the user's enum, even one that is empty or holds only nulls.
            return bindsByName(declared) ? new Untyped[array.length] : array;
        }
        if (converted.stream().anyMatch(Structured.class::isInstance)) {
            return converted;
        }
        // Drivers choose a codec by the component type.
        Class<?> common = null;
        for (Object element : converted) {
            if (element != null) {
                common = common == null || common == element.getClass() ? element.getClass() : Object.class;
            }
        }
        return converted.toArray((Object[]) Array.newInstance(common == null ? Object.class : common, array.length));
    }

    /** The converted elements, or null if no element changes. */
    private @Nullable List<@Nullable Object> elements(Collection<?> elements, Mappers owner) {
        List<@Nullable Object> converted = null;
        int index = 0;
        for (Object element : elements) {
            Object parameter = apply(element, owner);
            if (converted == null && parameter != element) {
                converted = new ArrayList<>(elements.size());
                elements.stream().limit(index).forEachOrdered(converted::add);
            }
            if (converted != null) {
                converted.add(parameter);
            }
            index++;
        }
        return converted;
    }

    private static boolean bindsByName(Class<?> type) {
        return type.isEnum() && type != DayOfWeek.class && type != Month.class;
    }
}
