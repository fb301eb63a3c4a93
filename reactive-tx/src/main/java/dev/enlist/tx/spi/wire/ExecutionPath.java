package dev.enlist.tx.spi.wire;

import io.r2dbc.spi.Connection;
import org.jspecify.annotations.Nullable;

/** A way to get commands to the server. */
@FunctionalInterface
public interface ExecutionPath {

    /** Plain R2DBC calls, for any driver. */
    ExecutionPath PORTABLE = connection -> null;

    /** This path's wire on the connection, or null if the connection must be used by plain R2DBC calls. */
    @Nullable
    Wire open(Connection connection);
}
