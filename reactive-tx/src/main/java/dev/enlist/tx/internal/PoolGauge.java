package dev.enlist.tx.internal;

import io.r2dbc.spi.ConnectionFactory;
import java.lang.ref.WeakReference;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Reads r2dbc-pool's public metrics by name, as this module does not depend on it. */
final class PoolGauge {

    private static final String POOL = "io.r2dbc.pool.ConnectionPool";

    /** Weak, because the metrics refer to the pool, which is the key under which this is kept. */
    private final WeakReference<@Nullable ConnectionFactory> pool;

    private final int capacity;

    private PoolGauge(@Nullable ConnectionFactory pool) {
        this.pool = new WeakReference<>(pool);
        this.capacity = read("getMaxAllocatedSize", Integer.MAX_VALUE);
    }

    static PoolGauge of(ConnectionFactory factory) {
        return new PoolGauge(Wrappers.layers(factory).stream()
                .filter(layer -> layer.getClass().getName().equals(POOL))
                .findFirst()
                .orElse(null));
    }

    int capacity() {
        return capacity;
    }

    boolean hasWaiters() {
        return read("pendingAcquireSize", 0) > 0;
    }

    private int read(String metric, int unknown) {
        ConnectionFactory live = pool.get();
        if (live == null) {
            return unknown;
        }
        try {
            Class<?> api = Class.forName(
                    "io.r2dbc.pool.PoolMetrics", false, live.getClass().getClassLoader());
            Optional<?> metrics =
                    (Optional<?>) live.getClass().getMethod("getMetrics").invoke(live);
            return metrics.isPresent() ? (int) api.getMethod(metric).invoke(metrics.get()) : unknown;
        } catch (ReflectiveOperationException | ClassCastException anotherVersion) {
            return unknown;
        }
    }
}
