package dev.enlist.sql.internal.mapping;

import dev.enlist.sql.JsonCodec;
import dev.enlist.sql.internal.convert.ConversionRefusal;
import dev.enlist.sql.internal.convert.Scalars;
import dev.enlist.sql.internal.mapping.Readers.Reader;
import dev.enlist.sql.internal.shape.Types;
import dev.enlist.sql.internal.shape.ValueRecord;
import dev.enlist.sql.internal.types.ValueTypes;
import dev.enlist.sql.internal.types.VectorText;
import dev.enlist.tx.internal.row.ArrayLiteral;
import dev.enlist.tx.internal.row.Coercions;
import java.lang.reflect.Array;
import java.lang.reflect.Type;
import java.time.DateTimeException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalDouble;
import java.util.OptionalInt;
import java.util.OptionalLong;
import java.util.Set;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** Builds the conversion from a decoded value to a declared type: NULL, optionals, arrays and the user's readers. */
record Conversions(MappingSite site, Readers readers) {

    @FunctionalInterface
    interface Conversion {
        @Nullable
        Object apply(@Nullable Object value);
    }

    /** The type that a primitive or an optional is made from, and the conversion that makes it. */
    record Wrapper(Type content, Conversion wrap) {}

    @Nullable
    Wrapper wrapper(Type type) {
        Class<?> raw = Types.raw(type);
        if (raw.isPrimitive()) {
            return new Wrapper(Coercions.boxed(raw), value -> {
                if (value == null) {
                    throw site.error(raw + " cannot hold NULL. Use "
                            + Coercions.boxed(raw).getSimpleName() + " or Optional, or coalesce the column in SQL.");
                }
                return value;
            });
        }
        if (raw == Optional.class) {
            return new Wrapper(Types.element(type), Optional::ofNullable);
        }
        if (raw == OptionalInt.class) {
            return new Wrapper(Integer.class, v -> v == null ? OptionalInt.empty() : OptionalInt.of((Integer) v));
        }
        if (raw == OptionalLong.class) {
            return new Wrapper(Long.class, v -> v == null ? OptionalLong.empty() : OptionalLong.of((Long) v));
        }
        if (raw == OptionalDouble.class) {
            return new Wrapper(Double.class, v -> v == null ? OptionalDouble.empty() : OptionalDouble.of((Double) v));
        }
        return null;
    }

    /**
     * The conversion for an array's elements. Their class is not known in advance, so the user's reader is chosen for
     * each value.
     */
    private Conversion element(Type type) {
        Wrapper wrapper = wrapper(type);
        if (wrapper != null) {
            Conversion content = element(wrapper.content());
            Conversion wrap = wrapper.wrap();
            return value -> wrap.apply(content.apply(value));
        }
        Conversion builtIn = orJson(type, builtIn(type));
        Readers candidates = readers.to(Types.raw(type));
        if (candidates.isEmpty()) {
            return builtIn;
        }
        Map<Class<?>, Conversion> sources = new HashMap<>();
        for (Reader reader : candidates.all()) {
            sources.put(reader.source(), new Conversions(site, readers.withoutConverters()).builtIn(reader.source()));
        }
        return value -> {
            Reader reader = value == null ? null : candidates.from(value.getClass());
            if (reader == null) {
                return builtIn.apply(value);
            }
            return reader.function()
                    .apply(sources.getOrDefault(reader.source(), builtIn).apply(value));
        };
    }

    /**
     * Applies the JSON codec to the elements of an array of JSON. An element that is not a string is a nested array,
     * and goes to {@code otherwise}.
     */
    private Conversion orJson(Type type, Conversion otherwise) {
        JsonCodec codec = readers.json();
        if (codec == null || !site.column().isJsonArray() || JsonValues.isRaw(Types.raw(type))) {
            return otherwise;
        }
        Conversion json = JsonValues.reading(codec, type, site);
        return value -> (value instanceof String ? json : otherwise).apply(value);
    }

    /**
     * The built-in conversion to a type, which passes null through. The user's readers are applied to the elements of
     * an array or a collection, but not to the value itself.
     */
    Conversion builtIn(Type type) {
        Class<?> raw = Types.raw(type);
        ValueRecord wrapper = ValueRecord.of(type);
        if (wrapper != null) {
            Conversion content = element(wrapper.content());
            return value -> value == null || raw.isInstance(value) ? value : wrapper.wrap(content.apply(value));
        } else if (!Types.isSequence(raw)) {
            return scalar(raw);
        }
        Conversion sequence = sequence(raw, element(Types.element(type)));
        if (raw == byte[].class) {
            Conversion bytes = scalar(raw);
            return value -> (value instanceof Object[] ? sequence : bytes).apply(value);
        } else if (raw == float[].class) {
            return value -> {
                Object floats = value == null ? null : ValueTypes.convertForDriver(value, raw);
                return floats != null ? floats : sequence.apply(value);
            };
        }
        return sequence;
    }

    private Conversion scalar(Class<?> target) {
        UnaryOperator<Object> conversion = Scalars.to(target);
        // An Instant is always converted: in an array, the driver decodes infinity as some months before Instant.MAX.
        boolean trusted = target != Instant.class;
        return value -> {
            if (value == null || (trusted && target.isInstance(value))) {
                return value;
            }
            if (conversion == null) {
                Object drivers = site.column().isJsonArray() ? ValueTypes.convertForDriver(value, target) : null;
                if (drivers == null) {
                    throw site.error(ConversionRefusal.noConversion(value, target).reason);
                }
                return drivers;
            }
            try {
                return conversion.apply(value);
            } catch (ConversionRefusal refusal) {
                throw site.error(refusal.reason);
            } catch (DateTimeException | IllegalArgumentException e) {
                // Not kept as the cause: a parser's message quotes the value.
                throw site.error(ConversionRefusal.malformed(target).reason);
            }
        };
    }

    Conversion sequence(Class<?> target, Conversion element) {
        Class<?> component = target.getComponentType();
        return value -> {
            if (value == null) {
                return null;
            }
            @Nullable Object[] elements = elementsOf(value, target);
            if (component == null) {
                Collection<@Nullable Object> collection =
                        target == Set.class ? new LinkedHashSet<>() : new ArrayList<>(elements.length);
                for (Object each : elements) {
                    collection.add(element.apply(each));
                }
                return collection;
            }
            Object array = Array.newInstance(component, elements.length);
            for (int i = 0; i < elements.length; i++) {
                store(array, i, element.apply(elements[i]));
            }
            return array;
        };
    }

    private @Nullable Object[] elementsOf(Object value, Class<?> target) {
        if (value instanceof Object[] elements) {
            return elements;
        }
        if (value instanceof String text && site.column().isUnknownToDriver()) {
            try {
                return VectorText.isOne(text) ? VectorText.read(text) : ArrayLiteral.parse(text);
            } catch (IllegalArgumentException e) {
                throw site.error(ConversionRefusal.noConversion(value, target).reason);
            }
        }
        throw site.error(ConversionRefusal.noConversion(value, target).reason + JsonValues.advice(site.column()));
    }

    /** Array.set is a native call, many times slower than a plain store. */
    private static void store(Object array, int index, @Nullable Object value) {
        if (array instanceof Object[] objects) {
            objects[index] = value;
        } else if (array instanceof int[] ints && value instanceof Integer number) {
            ints[index] = number;
        } else if (array instanceof long[] longs && value instanceof Long number) {
            longs[index] = number;
        } else if (array instanceof double[] doubles && value instanceof Double number) {
            doubles[index] = number;
        } else if (array instanceof float[] floats && value instanceof Float number) {
            floats[index] = number;
        } else {
            Array.set(array, index, value);
        }
    }
}
