package dev.enlist.sql.internal.driver;

import dev.enlist.sql.internal.types.ValueTypes;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.Row;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.Logger;
import reactor.util.Loggers;

/**
 * The only entry point to code that needs r2dbc-postgresql, so that nothing fails to load when the driver is absent.
 */
public final class PostgresDriver {

    private static final Logger LOG = Loggers.getLogger("dev.enlist.sql.Database");

    /** Whether the driver's public API can be used. */
    public static final boolean PRESENT = ValueTypes.HAS_DRIVER;

    /** Whether the driver is present and also has the private members that Enlist expects. */
    public static final boolean AS_EXPECTED = PRESENT && isAsExpected();

    private PostgresDriver() {}

    /** The session behind the connection, if the driver is as expected and no wrapper hides it. */
    public static @Nullable DriverSession session(Connection connection) {
        return AS_EXPECTED ? DriverSession.of(connection) : null;
    }

    /** The size of the driver's own row; -1 for any other. */
    public static long bytesOf(Row row) {
        return AS_EXPECTED ? DriverInternals.bytesOf(row) : -1;
    }

    /** Runs a {@code COPY ... FROM STDIN} with the data, and gives its count. */
    public static Mono<Long> copyIn(Connection connection, String sql, Flux<byte[]> data) {
        return Mono.defer(() -> PRESENT ? DriverCopy.run(connection, sql, data) : Mono.error(cannotCopy(connection)));
    }

    /** The line of COPY data that the server blames for the failure, counted from 1; or 0. */
    public static long failedLine(Throwable failure) {
        return PRESENT ? DriverCopy.failedLine(failure) : 0;
    }

    public static IllegalStateException cannotCopy(Connection connection) {
        return new IllegalStateException("COPY needs a connection of r2dbc-postgresql, and "
                + connection.getClass().getName() + " neither is one nor gives one through io.r2dbc.spi.Wrapped."
                + " Use the driver's own factory or a pool of it, or write the rows with updateEach.");
    }

    private static boolean isAsExpected() {
        try {
            DriverInternals.verify();
            return true;
        } catch (RuntimeException | LinkageError unexpected) {
            LOG.warn(
                    "Enlist cannot reach a private member of r2dbc-postgresql, so statements take the slower portable path."
                            + " It then also cannot ask the server for a parameter's type (some need a cast), learn the session's time"
                            + " zone, or share reads. Unless the cause names a JVM option, use a driver version that Enlist lists as"
                            + " tested. The cause: {}",
                    String.valueOf(Objects.requireNonNullElse(unexpected.getCause(), unexpected)));
            return false;
        }
    }
}
