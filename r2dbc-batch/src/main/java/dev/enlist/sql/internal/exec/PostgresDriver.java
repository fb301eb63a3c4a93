package dev.enlist.sql.internal.exec;

import dev.enlist.sql.internal.postgres.PipelinedPath;
import dev.enlist.sql.internal.postgres.PortableStatement;
import dev.enlist.sql.internal.postgres.Session;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.tx.spi.ExecutionPath;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.Statement;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import reactor.util.Logger;
import reactor.util.Loggers;

/** The one door to code that needs r2dbc-postgresql, so that nothing fails to load when the driver is absent. */
public final class PostgresDriver {

    private static final Logger LOG = Loggers.getLogger("dev.enlist.sql.Database");
    private static final boolean PRESENT = isPresent();
    private static final ExecutionPath BEST = choosePath();

    private PostgresDriver() {}

    /** The pipelined path if the driver is as expected, else the portable one. */
    static ExecutionPath bestPath() {
        return BEST;
    }

    /** The statement, corrected as far as the driver allows. */
    static DriverStatement statement(Statement statement, BoundSql bound, Connection connection) {
        return PRESENT
                ? PortableStatement.of(statement, bound, connection, BEST != ExecutionPath.PORTABLE)
                : new DriverStatement(statement, bound, true);
    }

    /** The session behind the connection, if the driver is as expected and no wrapper hides it. */
    public static @Nullable Session session(Connection connection) {
        return BEST == ExecutionPath.PORTABLE ? null : Session.of(connection);
    }

    /** The process id given at login, if named statements are turned off and the driver is as expected; else 0. */
    static int processIdIfUnprepared(Connection connection) {
        return BEST == ExecutionPath.PORTABLE ? 0 : PipelinedPath.processIdIfUnprepared(connection);
    }

    private static boolean isPresent() {
        try {
            Class.forName("io.r2dbc.postgresql.codec.PostgresqlObjectId", false, PostgresDriver.class.getClassLoader());
            return true;
        } catch (ClassNotFoundException | LinkageError absent) {
            return false;
        }
    }

    private static ExecutionPath choosePath() {
        try {
            return PRESENT ? PipelinedPath.create() : ExecutionPath.PORTABLE;
        } catch (RuntimeException | LinkageError unexpected) {
            LOG.warn(
                    "This r2dbc-postgresql is not built as Enlist expects, so statements take the slower portable path."
                            + " Use a driver version that Enlist lists as tested. The difference: {}",
                    String.valueOf(Objects.requireNonNullElse(unexpected.getCause(), unexpected)));
            return ExecutionPath.PORTABLE;
        }
    }
}
