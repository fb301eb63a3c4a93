package dev.enlist.tx.internal.source;

import dev.enlist.tx.internal.support.Wrappers;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.ConnectionFactoryMetadata;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.util.Arrays;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/**
 * Access to Spring's {@code AbstractRoutingConnectionFactory}. This module does not depend on Spring, so it uses
 * reflection.
 */
public final class LookupRouter {

    private static final String TYPE = "org.springframework.r2dbc.connection.lookup.AbstractRoutingConnectionFactory";

    /** Whether a router of the class creates connections as Spring's own does. */
    private static final ClassValue<Boolean> PLAIN = new ClassValue<>() {
        @Override
        protected Boolean computeValue(Class<?> type) {
            return Arrays.stream(type.getMethods())
                    .filter(method -> method.getName().equals("create") && method.getParameterCount() == 0)
                    .allMatch(method -> method.getDeclaringClass().getName().equals(TYPE));
        }
    };

    private final ConnectionFactory factory;
    private final Method key;
    private final Method target;
    private final boolean plain;

    private LookupRouter(ConnectionFactory factory, Class<?> type) {
        this.factory = factory;
        this.key = method(type, "determineCurrentLookupKey");
        this.target = method(type, "determineTargetConnectionFactory");
        this.plain = PLAIN.get(factory.getClass());
    }

    /** The router that the factory is or wraps, if any. */
    public static @Nullable LookupRouter in(ConnectionFactory factory) {
        for (ConnectionFactory layer : Wrappers.layers(factory)) {
            for (Class<?> type = layer.getClass(); type != null; type = type.getSuperclass()) {
                if (type.getName().equals(TYPE)) {
                    return new LookupRouter(layer, type);
                }
            }
        }
        return null;
    }

    /** The factory's metadata. A router that has no default target has no metadata, so one of its targets' is used. */
    public static ConnectionFactoryMetadata metadataOf(ConnectionFactory factory) {
        try {
            return factory.getMetadata();
        } catch (UnsupportedOperationException noDefault) {
            LookupRouter router = in(factory);
            if (router != null
                    && Wrappers.member(router.factory, TYPE, "resolvedConnectionFactories") instanceof Map<?, ?> targets
                    && !targets.isEmpty()) {
                return metadataOf(
                        (ConnectionFactory) targets.values().iterator().next());
            }
            throw new IllegalStateException(
                    "The ConnectionFactory does not say which engine it connects to. Give the router a target, or override"
                            + " its getMetadata().",
                    noDefault);
        }
    }

    /** The factory that would lend to the subscriber. Empty if its Context has no key, and there is no default. */
    public Mono<ConnectionFactory> target() {
        return call(target)
                .cast(ConnectionFactory.class)
                .onErrorResume(failure -> call(key).onErrorComplete().flatMap(unknown -> Mono.error(failure)))
                .flatMap(chosen -> {
                    LookupRouter further = in(chosen);
                    return further == null ? Mono.just(chosen) : further.target();
                });
    }

    /**
     * Returns the router's target, if borrowing from the target directly would skip no wrapper and no overridden
     * {@code create()}. Otherwise returns null.
     */
    public @Nullable Mono<ConnectionFactory> inPlaceOf(ConnectionFactory outermost) {
        return plain && outermost == factory ? call(target).cast(ConnectionFactory.class) : null;
    }

    private Mono<?> call(Method method) {
        return Mono.fromCallable(() -> (Mono<?>) method.invoke(factory))
                .onErrorMap(InvocationTargetException.class, InvocationTargetException::getTargetException)
                .flatMap(answer -> answer);
    }

    private static Method method(Class<?> type, String name) {
        try {
            Method method = type.getDeclaredMethod(name);
            method.setAccessible(true);
            return method;
        } catch (NoSuchMethodException missing) {
            throw new IllegalStateException(
                    "This version of Spring's " + type.getSimpleName() + " has no " + name
                            + "(), so Enlist cannot tell which database work is meant for. Use a version that it lists as tested.",
                    missing);
        }
    }
}
