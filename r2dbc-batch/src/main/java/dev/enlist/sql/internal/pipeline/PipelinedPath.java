package dev.enlist.sql.internal.pipeline;

import dev.enlist.sql.internal.driver.DriverInternals;
import dev.enlist.tx.spi.entry.Enlistment;
import dev.enlist.tx.spi.wire.ExecutionPath;
import dev.enlist.tx.spi.wire.SessionReports;
import dev.enlist.tx.spi.wire.Wire;
import io.netty.channel.Channel;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.Wrapped;
import java.util.NoSuchElementException;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;
import reactor.util.Logger;
import reactor.util.Loggers;

/** Opens the pipelined wire on connections that are the driver's own, or the pool's handle on one. */
public final class PipelinedPath implements ExecutionPath {

    private static final Logger LOG = Loggers.getLogger("dev.enlist.sql.Database");
    private static final String POOL_HANDLE = "io.r2dbc.pool.PooledConnection";

    /** Only for a driver that is {@linkplain PostgresDriver#AS_EXPECTED as expected}. */
    public static final ExecutionPath PATH = new PipelinedPath();

    private final Set<String> reported = ConcurrentHashMap.newKeySet();

    private PipelinedPath() {
        Enlistment.install(PipelinedPath::listenTo);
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
    public @Nullable Wire open(Connection connection) {
        Object inner = connection;
        while (inner instanceof Wrapped<?> handle && inner.getClass().getName().equals(POOL_HANDLE)) {
            inner = handle.unwrap();
        }
        Wire wire = null;
        String obstacle = null;
        try {
            Channel channel = DriverInternals.channelOf(inner);
            wire = channel == null ? null : PipelinedWire.of(channel, inner);
        } catch (RuntimeException | LinkageError unexpected) {
            obstacle = unexpected.toString();
        }
        if (wire == null && reported.add(inner.getClass().getName())) {
            LOG.warn(
                    "Statements on {} take the portable path, which is slower: {}",
                    inner.getClass().getName(),
                    Objects.requireNonNullElse(
                            obstacle,
                            "pipelining would bypass this wrapper. Remove it, or use portable() to accept that. Spring Boot adds"
                                    + " one whenever r2dbc-proxy is on the class path, unless R2dbcProxyAutoConfiguration is excluded."));
        }
        return wire;
    }
}
