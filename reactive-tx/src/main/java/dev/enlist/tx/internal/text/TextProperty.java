package dev.enlist.tx.internal.text;

import java.util.Arrays;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReferenceArray;
import java.util.function.BiFunction;
import java.util.function.ToLongFunction;

/**
 * Something that follows from a SQL text alone, and is worked out when it is first needed. All such properties of a text
 * share one cache entry, so one limit bounds their memory. Each instance is a constant.
 */
public final class TextProperty<V> {

    /** The size of one generation of each engine's cache, roughly in bytes. A cache holds two generations. */
    private static final long GENERATION = 1 << 21;

    /** A value heavier than this is not cached, so that one huge text does not push out all the others. */
    private static final long HEAVIEST_PROPERTY = GENERATION / 8;

    private static final int MOST_PROPERTIES = 8;
    private static final AtomicInteger DEFINED = new AtomicInteger();

    private record Entry(AtomicReferenceArray<Object> values, AtomicLong weight) {}

    private static final List<TextCache<Entry>> CACHES = Arrays.stream(Syntax.values())
            .map(syntax -> new TextCache<Entry>(GENERATION, entry -> entry.weight.get()))
            .toList();

    private final int index = DEFINED.getAndIncrement();
    private final BiFunction<String, Syntax, V> make;
    private final ToLongFunction<V> weigher;

    /** The weigher gives about how many bytes a value takes. */
    public TextProperty(BiFunction<String, Syntax, V> make, ToLongFunction<V> weigher) {
        if (index >= MOST_PROPERTIES) {
            throw new IllegalStateException("A text has room for only " + MOST_PROPERTIES + " properties.");
        }
        this.make = make;
        this.weigher = weigher;
    }

    @SuppressWarnings({"unchecked", "EnumOrdinal"}) // Only this property writes at its index.
    public V of(String sql, Syntax syntax) {
        TextCache<Entry> cache = CACHES.get(syntax.ordinal());
        Entry entry = cache.get(
                sql, syntax, (text, any) -> new Entry(new AtomicReferenceArray<>(MOST_PROPERTIES), new AtomicLong()));
        V value = (V) entry.values.get(index);
        if (value == null) {
            value = make.apply(sql, syntax);
            long weight = weigher.applyAsLong(value);
            if (weight <= HEAVIEST_PROPERTY && entry.values.compareAndSet(index, null, value)) {
                entry.weight.addAndGet(weight);
                cache.grew(weight);
            }
        }
        return value;
    }
}
