package dev.enlist.sql.internal.postgres;

import io.r2dbc.postgresql.codec.PostgresqlObjectId;
import io.r2dbc.spi.Parameter;
import io.r2dbc.spi.Parameters;

/** Values for the portable path that only the driver's public types can express. */
public final class DriverValues {

    private DriverValues() {}

    /** Text whose type the server infers. */
    public static Parameter untyped(String text) {
        return Parameters.in(PostgresqlObjectId.UNSPECIFIED, text);
    }
}
