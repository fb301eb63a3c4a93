package dev.enlist.tx.internal.source;

import dev.enlist.tx.internal.support.Wrappers;
import io.r2dbc.spi.ConnectionFactory;
import java.lang.ref.WeakReference;
import java.time.Duration;
import java.util.Objects;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import reactor.core.Disposable;
import reactor.core.Scannable;

/** Reads an r2dbc-pool's metrics and limits by reflection, as this module does not depend on r2dbc-pool. */
final class PoolGauge {

    static final String TOO_MANY_PENDING = "reactor.pool.PoolAcquirePendingLimitException";

    private static final String POOL = "io.r2dbc.pool.ConnectionPool";

    /** A weak reference, because the pool is the weak key of the {@link FactoryState} that holds this gauge. */
    private final WeakReference<ConnectionFactory> pool;

    /** Creates a gauge. For a factory that is not an r2dbc-pool, it reports defaults. */
    PoolGauge(ConnectionFactory pool) {
        this.pool = new WeakReference<>(pool);
    }

    /** The pool that the factory is or wraps, or else the factory. */
    static ConnectionFactory poolIn(ConnectionFactory factory) {
        for (ConnectionFactory layer : Wrappers.layers(factory)) {
            if (layer.getClass().getName().equals(POOL)) {
                return layer;
            }
        }
        return factory;
    }

    int capacity() {
        return read("getMaxAllocatedSize", Integer.MAX_VALUE);
    }

    int pending() {
        return read("pendingAcquireSize", 0);
    }

    int idle() {
        return read("idleSize", 0);
    }

    /** The number of connections that are lent, or being opened. */
    int busy() {
        return read("allocatedSize", 0) - idle();
    }

    /** The number of connections that are lent. */
    int lent() {
        return read("acquiredSize", 0);
    }

    boolean isClosed() {
        return pool.get() instanceof Disposable closable && closable.isDisposed();
    }

    /** The pool's {@code maxAcquireTime} in milliseconds; negative for none. */
    long acquireMillis() {
        return member("maxAcquireTime") instanceof Duration limit && !limit.isNegative() ? limit.toMillis() : -1;
    }

    /**
     * How often the pool waits its {@code maxAcquireTime} for one request: once, plus once for each
     * {@code acquireRetry}.
     */
    long tries() {
        for (Scannable step = Scannable.from(member("create")); step != null; step = step.scan(Scannable.Attr.PARENT)) {
            if (Wrappers.member(step, "reactor.core.publisher.MonoRetry", "times") instanceof Long retries) {
                return retries + 1;
            }
        }
        return 1;
    }

    /** The {@code maxPendingAcquire} that a customizer has set; negative for none. */
    int mostPending() {
        Object config = Wrappers.callByName(member("connectionPool"), "reactor.pool.Pool", "config");
        return Wrappers.callByName(config, "reactor.pool.PoolConfig", "maxPending") instanceof Integer most ? most : -1;
    }

    /** The error that the pool gives when it has more waiters than {@link #mostPending}. */
    RuntimeException tooManyPending() {
        try {
            ClassLoader loader = Objects.requireNonNull(pool.get()).getClass().getClassLoader();
            return Class.forName(TOO_MANY_PENDING, true, loader)
                    .asSubclass(RuntimeException.class)
                    .getConstructor(int.class)
                    .newInstance(mostPending());
        } catch (ReflectiveOperationException anotherVersion) {
            return new IllegalStateException("The pool has as many waiters as its maxPendingAcquire allows.");
        }
    }

    boolean isAllLent() {
        return lent() >= capacity();
    }

    private @Nullable Object member(String name) {
        return Wrappers.member(pool.get(), POOL, name);
    }

    private int read(String metric, int unknown) {
        Object metrics = Wrappers.callByName(pool.get(), POOL, "getMetrics") instanceof Optional<?> known
                ? known.orElse(null)
                : null;
        return Wrappers.callByName(metrics, "io.r2dbc.pool.PoolMetrics", metric) instanceof Integer value
                ? value
                : unknown;
    }
}
