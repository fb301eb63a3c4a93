package dev.enlist.sql.internal.client;

import dev.enlist.sql.internal.driver.DriverInternals;
import dev.enlist.sql.internal.exec.DatabaseConfig;
import dev.enlist.sql.internal.pipeline.PipelinedPath;
import dev.enlist.sql.internal.pipeline.PipelinedWire;
import dev.enlist.tx.internal.source.Source;
import dev.enlist.tx.spi.client.ClientAnswers;
import dev.enlist.tx.spi.client.ClientCall;
import dev.enlist.tx.spi.client.ClientPath;
import dev.enlist.tx.spi.wire.Command;
import dev.enlist.tx.spi.wire.ExecutionPath;
import io.netty.channel.Channel;
import io.r2dbc.postgresql.api.PostgresqlConnection;
import io.r2dbc.spi.Connection;
import java.util.Objects;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Decides which of other clients' statements and connections get the wire. All others are left to the driver. */
final class ClientWires implements ClientPath, ExecutionPath {

    private final PipelinedPath path;
    private final Consumer<Connection> observer;
    private final DatabaseConfig config;

    private ClientWires(Source source, PipelinedPath path, Consumer<Connection> observer) {
        this.path = path;
        this.observer = observer;
        this.config = DatabaseConfig.of(source, this);
    }

    static ClientPath of(Source source, boolean beneathWrappers, Consumer<Connection> observer) {
        return new ClientWires(source, beneathWrappers ? PipelinedPath.BENEATH_WRAPPERS : PipelinedPath.PATH, observer);
    }

    @Override
    public @Nullable PipelinedWire open(Connection connection) {
        observer.accept(connection);
        PipelinedWire wire = path.open(connection);
        return wire != null && wire.servesClients() ? wire : null;
    }

    @Override
    public Command command(ClientCall call, ClientAnswers answers) {
        return Objects.requireNonNullElse(EnlistedStatements.of(config, call, answers), answers);
    }

    /**
     * Wraps the pool's handle so that its statements use the wire. Only that handle can be replaced unnoticed, because
     * no client can cast a connection to the handle's class.
     */
    @Override
    public Connection lend(Connection connection) {
        if (PipelinedPath.pooledBy(connection) instanceof PostgresqlConnection drivers) {
            Channel channel = DriverInternals.channelOf(drivers);
            PipelinedWire wire = channel == null || !channel.isActive() ? null : open(connection);
            if (channel != null && wire != null) {
                return new LentConnection(
                        connection, new AutoCommitPipeline(config, drivers, wire, channel.eventLoop()));
            }
        } else if (path == PipelinedPath.PATH) {
            path.warnOfWrapper(connection);
        }
        return connection;
    }
}
