package dev.enlist.tx.spi.source;

import dev.enlist.tx.spi.wire.Wrappers;
import io.r2dbc.spi.ConnectionFactory;
import java.lang.ref.WeakReference;
import java.util.Optional;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Reads r2dbc-pool's public metrics by name, as this module does not depend on it. */
public final class PoolGauge {

    private static final String POOL = "io.r2dbc.pool.ConnectionPool";

    /** Weak, because the metrics refer to the pool, which is the key under which its watch keeps this. */
    private final WeakReference<@Nullable ConnectionFactory> pool;

    private final int capacity;
    private volatile @Nullable Object watch;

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

    /** The most connections that the pool lends at once, or {@code Integer.MAX_VALUE} if that is not known. */
    public int capacity() {
        return capacity;
    }

    public boolean hasWaiters() {
        return read("pendingAcquireSize", 0) > 0;
    }

    private int read(String metric, int unknown) {
        Object metrics = Wrappers.callByName(pool.get(), POOL, "getMetrics") instanceof Optional<?> known
                ? known.orElse(null)
                : null;
        return Wrappers.callByName(metrics, "io.r2dbc.pool.PoolMetrics", metric) instanceof Integer value
                ? value
                : unknown;
    }

    /** Whatever watches this pool. It is kept here so that finding it again takes no lock. */
    public <W> W watch(Class<W> type, Supplier<W> find) {
        watch = watch != null ? watch : find.get();
        return type.cast(watch);
    }
}
