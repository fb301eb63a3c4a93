package dev.enlist.tx.internal.dialect;

import dev.enlist.tx.internal.support.Timers;
import dev.enlist.tx.internal.support.Wrappers;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import reactor.core.Disposable;
import reactor.core.Disposables;
import reactor.core.publisher.Mono;

/**
 * An r2dbc-postgresql login, beneath any pool, that can be aborted. The driver waits for ever for a server that accepts
 * the socket and stays silent, and cancelling leaves the socket open. So the driver is given a connection provider that
 * records its sockets, for this class to close.
 */
public final class Login {

    private static final String DRIVER = "io.r2dbc.postgresql.";
    private static final String FACTORY = DRIVER + "PostgresqlConnectionFactory";
    private static final String PROVIDER = "reactor.netty.resources.ConnectionProvider";

    /**
     * How long after its start an abandoned login may still finish. Servers log a login that breaks off, so one that is
     * merely slow is not aborted at once.
     */
    private static final long GRACE_MILLIS = 1_000;

    private final Disposable.Composite sockets = Disposables.composite();
    private final Mono<Connection> connection;
    private final long startNanos = System.nanoTime();

    private Login(ConnectionFactory factory) throws ReflectiveOperationException {
        ClassLoader loader = factory.getClass().getClassLoader();
        Object configuration = Wrappers.member(factory, FACTORY, "configuration");
        Object settings = call(configuration, "getConnectionSettings");
        Object provider = call(settings, "getConnectionProvider");
        Object noting = Proxy.newProxyInstance(
                loader, new Class<?>[] {Class.forName(PROVIDER, false, loader)}, (proxy, method, arguments) -> {
                    Object result = method.invoke(provider, arguments);
                    return method.getName().equals("acquire") ? ((Mono<?>) result).doOnNext(this::note) : result;
                });
        Object strategy = call(
                Class.forName(DRIVER + "ConnectionStrategyFactory", true, loader),
                "getConnectionStrategy",
                Wrappers.member(factory, FACTORY, "connectionFunction"),
                configuration,
                call(call(call(settings, "mutate"), "connectionProvider", noting), "build"));
        this.connection = ((Mono<?>) call(factory, "doCreateConnection", false, strategy)).cast(Connection.class);
    }

    /** Prepares a login. Returns null if the factory is not the driver's, or the driver is not as expected. */
    static @Nullable Login to(ConnectionFactory factory) {
        try {
            return factory.getClass().getName().equals(FACTORY) ? new Login(factory) : null;
        } catch (ReflectiveOperationException | RuntimeException anotherVersion) {
            return null;
        }
    }

    /** Subscribing logs in. */
    public Mono<Connection> connection() {
        return connection;
    }

    /** Nobody will use the connection, so its socket is closed, which fails the login if that is still under way. */
    public void abandon() {
        long spent = TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - startNanos);
        Timers.after(Math.max(0, GRACE_MILLIS - spent), sockets::dispose);
    }

    private void note(Object socket) {
        sockets.add((Disposable) socket);
    }

    /**
     * Calls a declared method by reflection.
     *
     * @param target the receiver, or a Class to call one of its static methods
     */
    private static Object call(@Nullable Object target, String name, @Nullable Object... arguments)
            throws ReflectiveOperationException {
        Class<?> type = target instanceof Class<?> named
                ? named
                : Objects.requireNonNull(target).getClass();
        for (Method method : type.getDeclaredMethods()) {
            if (method.getName().equals(name) && method.getParameterCount() == arguments.length) {
                method.setAccessible(true);
                return method.invoke(target, arguments);
            }
        }
        throw new NoSuchMethodException(name);
    }
}
