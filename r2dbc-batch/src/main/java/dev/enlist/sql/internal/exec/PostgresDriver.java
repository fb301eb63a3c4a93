package dev.enlist.sql.internal.exec;

import dev.enlist.sql.internal.postgres.DriverValues;
import dev.enlist.sql.internal.postgres.PipelinedPath;
import dev.enlist.tx.spi.ExecutionPath;
import io.r2dbc.spi.Connection;
import java.util.Objects;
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

    /** Text whose type the server is to infer, as a value for the driver's {@code bind}. */
    static Object untyped(String text) {
        return PRESENT ? DriverValues.untyped(text) : text;
    }

    /** The value in a form that the driver's {@code bind} sends correctly. */
    static Object encodable(Object value) {
        return PRESENT ? DriverValues.encodable(value) : value;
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
