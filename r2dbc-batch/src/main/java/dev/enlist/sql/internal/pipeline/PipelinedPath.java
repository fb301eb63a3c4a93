package dev.enlist.sql.internal.pipeline;

import dev.enlist.sql.internal.driver.DriverInternals;
import dev.enlist.tx.internal.entry.Enlistment;
import dev.enlist.tx.internal.support.Wrappers;
import dev.enlist.tx.spi.wire.ExecutionPath;
import dev.enlist.tx.spi.wire.SessionReports;
import io.netty.channel.Channel;
import io.r2dbc.postgresql.api.PostgresqlConnection;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.Wrapped;
import java.util.NoSuchElementException;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import reactor.util.Logger;
import reactor.util.Loggers;

/** Opens the pipelined wire on connections that are the driver's own, or the pool's handle on one. */
public final class PipelinedPath implements ExecutionPath {

    private static final Logger LOG = Loggers.getLogger("dev.enlist.sql.Database");
    private static final String POOL_HANDLE = "io.r2dbc.pool.PooledConnection";

    /** The pipelined path. Use it only if the driver is {@linkplain PostgresDriver#AS_EXPECTED as expected}. */
    public static final PipelinedPath PATH = new PipelinedPath(false);

    /** Like {@link #PATH}, but also opens the wire on connections that have other wrappers, bypassing those. */
    public static final PipelinedPath BENEATH_WRAPPERS = new PipelinedPath(true);

    static {
        Enlistment.install(PipelinedPath::listenTo);
    }

    private final boolean beneathWrappers;

    private final Set<String> reported = ConcurrentHashMap.newKeySet();

    private PipelinedPath(boolean beneathWrappers) {
        this.beneathWrappers = beneathWrappers;
    }

    /** The connection behind r2dbc-pool's handle; null if it is no such handle. */
    public static @Nullable Object pooledBy(Object connection) {
        return connection instanceof Wrapped<?> handle
                        && connection.getClass().getName().equals(POOL_HANDLE)
                ? handle.unwrap()
                : null;
    }

    private static @Nullable SessionReports listenTo(Connection connection) {
        try {
            Channel channel = DriverInternals.channelOf(connection);
            return channel == null ? null : UnaskedMessages.of(channel, connection);
        } catch (NoSuchElementException closedMeanwhile) {
            return null;
        }
    }

    @Override
    public @Nullable PipelinedWire open(Connection connection) {
        Object inner = unpooled(beneathWrappers ? Wrappers.innermost(connection) : connection);
        try {
            Channel channel = DriverInternals.channelOf(inner);
            if (channel != null) {
                return PipelinedWire.of(channel, inner);
            }
            warnOnce(inner, WrapperAdvice::about);
        } catch (RuntimeException | LinkageError unexpected) {
            warnOnce(inner, any -> unexpected.toString());
        }
        return null;
    }

    /** Warns once if a wrapper prevents pipelining, for a connection that is handed to a client unchanged. */
    public void warnOfWrapper(Connection connection) {
        Object inner = unpooled(connection);
        if (!(inner instanceof PostgresqlConnection)) {
            warnOnce(inner, WrapperAdvice::about);
        }
    }

    private static Object unpooled(Object connection) {
        Object pooled = pooledBy(connection);
        return pooled == null ? connection : unpooled(pooled);
    }

    private void warnOnce(Object connection, Function<Object, String> obstacle) {
        String type = connection.getClass().getName();
        if (reported.add(type)) {
            LOG.warn("Statements on {} take the portable path, which is slower: {}", type, obstacle.apply(connection));
        }
    }
}
