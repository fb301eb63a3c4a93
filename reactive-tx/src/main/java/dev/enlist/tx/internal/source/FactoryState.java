package dev.enlist.tx.internal.source;

import java.util.Collections;
import java.util.Map;
import java.util.WeakHashMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Supplier;

/**
 * All that Enlist remembers about one pool or one factory, however many {@code Database} objects and wrappers lead to
 * it. Each layer keeps its part here under the part's class. The state lives as long as the factory, which is a weak
 * key, so no part may refer to the factory.
 */
public final class FactoryState {

    private static final Map<Object, FactoryState> ALL = Collections.synchronizedMap(new WeakHashMap<>());

    private final Map<Class<?>, Object> parts = new ConcurrentHashMap<>();

    private FactoryState() {}

    /** Returns the factory's state. This takes a lock that all factories share, so keep the result. */
    public static FactoryState of(Object factory) {
        return ALL.computeIfAbsent(factory, any -> new FactoryState());
    }

    /** The part of that class, which is made when it is first asked for. */
    public <T> T part(Class<T> type, Supplier<T> first) {
        Object known = parts.get(type);
        return type.cast(known != null ? known : parts.computeIfAbsent(type, any -> first.get()));
    }
}
