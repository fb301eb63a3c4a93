package dev.enlist.sql.internal.bulk;

import io.r2dbc.spi.Connection;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** The door to the driver's public COPY API, so that nothing fails to load when the driver is absent. */
public final class CopyIn {

    private static final boolean AVAILABLE = isPresent();

    private CopyIn() {}

    static boolean isAvailable() {
        return AVAILABLE;
    }

    /** Runs a {@code COPY ... FROM STDIN} with the data, and gives its count. */
    public static Mono<Long> run(Connection connection, String sql, Flux<byte[]> data) {
        return Mono.defer(
                () -> AVAILABLE ? DriverCopy.run(connection, sql, data) : Mono.error(unreachable(connection)));
    }

    /** The line of COPY data that the server blames for the failure, counted from 1; or 0. */
    public static long failedLine(Throwable failure) {
        return AVAILABLE ? DriverCopy.failedLine(failure) : 0;
    }

    static IllegalStateException unreachable(Connection connection) {
        return new IllegalStateException("COPY needs a connection of r2dbc-postgresql, and "
                + connection.getClass().getName() + " neither is one nor gives one through io.r2dbc.spi.Wrapped."
                + " Use the driver's own factory or a pool of it, or write the rows with updateEach.");
    }

    private static boolean isPresent() {
        try {
            Class.forName("io.r2dbc.postgresql.api.CopyInBuilder", false, CopyIn.class.getClassLoader());
            return true;
        } catch (ClassNotFoundException | LinkageError absent) {
            return false;
        }
    }
}
