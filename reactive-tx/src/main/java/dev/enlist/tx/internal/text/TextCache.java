package dev.enlist.tx.internal.text;

import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.BiFunction;
import java.util.function.ToLongFunction;
import org.jspecify.annotations.Nullable;

/**
 * A cache by SQL text, bounded by weight. It keeps two generations: when the young one is full it becomes the old one,
 * and whatever was not asked for since the last such change is dropped. A hit in the young generation writes nothing.
 */
public final class TextCache<V> {

    private record Generations<V>(Map<String, V> young, AtomicLong weight, Map<String, V> old) {
        Generations(Map<String, V> old) {
            this(new ConcurrentHashMap<>(), new AtomicLong(), old);
        }
    }

    private static final int ENTRY_WEIGHT = 128;

    private final long generationWeight;
    private final ToLongFunction<V> weigher;
    private volatile Generations<V> generations = new Generations<>(new ConcurrentHashMap<>());

    /** An entry weighs the length of its text, a fixed amount, and what the weigher adds. */
    public TextCache(long generationWeight, ToLongFunction<V> weigher) {
        this.generationWeight = generationWeight;
        this.weigher = weigher;
    }

    /**
     * Returns the text's value, creating it if it is not cached. The argument is passed to the function, so that the
     * function need not be a capturing lambda.
     */
    public <A> V get(String text, A argument, BiFunction<String, A, V> make) {
        V value = find(text);
        if (value == null) {
            value = make.apply(text, argument);
            put(text, value);
        }
        return value;
    }

    /** The value for the text, or null if it is not cached. */
    public @Nullable V find(String text) {
        Generations<V> current = generations;
        V value = current.young().get(text);
        if (value == null) {
            value = current.old().get(text);
            if (value != null) {
                put(text, value);
            }
        }
        return value;
    }

    /** Adds or replaces a value. One that is too heavy is not kept. */
    public void put(String text, V value) {
        long weight = weigher.applyAsLong(value) + text.length() + ENTRY_WEIGHT;
        Generations<V> current = generations;
        if (weight > generationWeight / 4) {
            current.young().remove(text);
            current.old().remove(text);
        } else if (current.weight().get() <= generationWeight) {
            current.young().put(text, value);
            grew(weight);
        }
    }

    /** Adds to the young generation's weight, for a value that was added or has grown. */
    void grew(long weight) {
        Generations<V> current = generations;
        long before = current.weight().getAndAdd(weight);
        // Only the weight that crosses the limit starts a new generation.
        if (before <= generationWeight && before + weight > generationWeight) {
            generations = new Generations<>(current.young());
        }
    }
}
