package dev.enlist.tx.internal.support;

import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.Statement;
import io.r2dbc.spi.Wrapped;
import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/** Looks through pools and proxies, and into drivers, on which this module does not depend. */
public final class Wrappers {

    private static final String POOLED = "io.r2dbc.pool.PooledConnection";

    /**
     * Caches methods by class and method name; no caller asks for one name under two types. The cache matters because a
     * pool's metrics are read at every shared flight.
     */
    private static final ClassValue<Map<String, Optional<Method>>> METHODS = new ClassValue<>() {
        @Override
        protected Map<String, Optional<Method>> computeValue(Class<?> type) {
            return new ConcurrentHashMap<>();
        }
    };

    private Wrappers() {}

    /** The connection, statement or factory beneath all pools and proxies. */
    public static <T> T innermost(T outer) {
        List<T> layers = layers(outer);
        return layers.get(layers.size() - 1);
    }

    /** The connection, statement or factory, and all of its kind that it wraps, outermost first. */
    @SuppressWarnings("unchecked") // It is of the same kind.
    public static <T> List<T> layers(T outer) {
        Class<?> kind = outer instanceof Connection
                ? Connection.class
                : outer instanceof Statement ? Statement.class : ConnectionFactory.class;
        List<T> layers = new ArrayList<>(2);
        Object next = outer;
        while (kind.isInstance(next) && !layers.contains(next)) {
            layers.add((T) next);
            next = next instanceof Wrapped<?> wrapper ? wrapper.unwrap() : null;
        }
        return layers;
    }

    /**
     * Returns the class name of the innermost connection if it may be a wrapper whose {@code close()} only returns it
     * to a pool; else null. A driver's own connection is recognized by being in the same package as its metadata, which
     * wrappers pass on unchanged.
     */
    public static @Nullable String mayHidePool(Connection connection) {
        Class<?> innermost = innermost(connection).getClass();
        boolean closes = innermost
                        .getPackageName()
                        .equals(connection.getMetadata().getClass().getPackageName())
                || layers(connection).stream()
                        .anyMatch(layer -> layer.getClass().getName().equals(POOLED));
        return closes ? null : innermost.getName();
    }

    /** What a public method of the named type gives; null if the target is null or of no such type. */
    public static @Nullable Object callByName(@Nullable Object target, String type, String method) {
        if (target == null) {
            return null;
        }
        Map<String, Optional<Method>> known = METHODS.get(target.getClass());
        Optional<Method> found = known.get(method);
        if (found == null) {
            found = find(target.getClass(), type, method);
            known.put(method, found);
        }
        try {
            return found.isPresent() ? found.get().invoke(target) : null;
        } catch (ReflectiveOperationException anotherLibrary) {
            return null;
        }
    }

    private static Optional<Method> find(Class<?> target, String type, String method) {
        try {
            Class<?> api = Class.forName(type, false, target.getClassLoader());
            return api.isAssignableFrom(target) ? Optional.of(api.getMethod(method)) : Optional.empty();
        } catch (ReflectiveOperationException anotherLibrary) {
            return Optional.empty();
        }
    }

    /** The value of a private field of the named class; null if the target is not one, or the field has gone. */
    public static @Nullable Object member(@Nullable Object target, String type, String name) {
        Class<?> declarer = target == null ? null : target.getClass();
        while (declarer != null && !declarer.getName().equals(type)) {
            declarer = declarer.getSuperclass();
        }
        try {
            Field field = declarer == null ? null : declarer.getDeclaredField(name);
            return field != null && field.trySetAccessible() ? field.get(target) : null;
        } catch (ReflectiveOperationException anotherVersion) {
            return null;
        }
    }
}
