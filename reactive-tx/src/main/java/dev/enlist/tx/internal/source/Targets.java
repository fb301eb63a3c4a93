package dev.enlist.tx.internal.source;

import java.util.Collection;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import reactor.util.context.Context;
import reactor.util.context.ContextView;

/**
 * Tells apart the targets of a factory that may be a router, by the entries that it reads from its borrowers' Contexts.
 * Borrowers whose entries differ get different queues, so that a silent target holds up nobody else.
 */
final class Targets {

    /** The most queues. Values are mapped to queues by their hash codes, so different values may share a queue. */
    private static final int QUEUES = 127;

    private static final int MOST_KEYS = 16;

    /**
     * An entry with more distinct values than this is taken to be per request, like a trace id, and not a routing key.
     */
    private static final int MOST_VALUES = 1_024;

    /** The Context keys that the factory has read, each with the hash codes of its values so far. */
    private final Map<Object, Set<Integer>> keys = new ConcurrentHashMap<>();

    private final Map<Integer, PoolQueue> queues = new ConcurrentHashMap<>();

    /**
     * The queue for the Context's routing entries. Null if the Context has nothing that the factory is known to read.
     */
    @Nullable
    PoolQueue queueFor(ContextView context, Supplier<PoolQueue> create) {
        int code = 0;
        boolean any = false;
        for (Map.Entry<Object, Set<Integer>> key : keys.entrySet()) {
            Object value = key.getValue().size() > MOST_VALUES ? null : context.getOrDefault(key.getKey(), null);
            if (value != null) {
                int hash = value.hashCode();
                key.getValue().add(hash);
                code += key.getKey().hashCode() ^ hash;
                any = true;
            }
        }
        return any ? queues.computeIfAbsent(Math.floorMod(code, QUEUES), unused -> create.get()) : null;
    }

    Collection<PoolQueue> queues() {
        return queues.values();
    }

    /** The same entries, in a Context that notes which are read. */
    Context watching(Context context) {
        return new Watched(context);
    }

    private void note(Object key) {
        boolean reactors = key instanceof String name && name.startsWith("reactor.");
        if (!reactors && !keys.containsKey(key) && keys.size() < MOST_KEYS) {
            keys.putIfAbsent(key, ConcurrentHashMap.newKeySet());
        }
    }

    private final class Watched implements Context {
        private final Context entries;

        Watched(Context entries) {
            this.entries = entries;
        }

        @Override
        @SuppressWarnings("TypeParameterUnusedInFormals") // As the interface has it.
        public <T> T get(Object key) {
            note(key);
            return entries.get(key);
        }

        @Override
        public boolean hasKey(Object key) {
            note(key);
            return entries.hasKey(key);
        }

        @Override
        public int size() {
            return entries.size();
        }

        @Override
        public Stream<Map.Entry<Object, Object>> stream() {
            return entries.stream();
        }

        @Override
        public Context put(Object key, Object value) {
            return new Watched(entries.put(key, value));
        }

        @Override
        public Context delete(Object key) {
            return new Watched(entries.delete(key));
        }

        @Override
        public String toString() {
            return entries.toString();
        }
    }
}
