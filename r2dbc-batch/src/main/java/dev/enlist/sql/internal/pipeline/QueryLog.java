package dev.enlist.sql.internal.pipeline;

import dev.enlist.sql.internal.driver.ClientValues;
import dev.enlist.sql.internal.text.TypedNull;
import io.r2dbc.postgresql.client.Client;
import org.jspecify.annotations.Nullable;
import reactor.util.Logger;
import reactor.util.Loggers;

/** Writes to the driver's loggers for statements and parameters, in the driver's wording, if they are enabled. */
record QueryLog(Client client) {

    private static final Logger QUERY = Loggers.getLogger("io.r2dbc.postgresql.QUERY");
    private static final Logger PARAM = Loggers.getLogger("io.r2dbc.postgresql.PARAM");

    void statement(String sql, @Nullable Object[] values) {
        if (PARAM.isDebugEnabled()) {
            for (int i = 0; i < values.length; i++) {
                if (!(values[i] instanceof ClientValues.Ready ready && ready.source() == null)) {
                    PARAM.debug(client.getContext().getMessage("Bind parameter [{}] to: {}"), i, shown(values[i]));
                }
            }
        }
        if (QUERY.isDebugEnabled()) {
            QUERY.debug(client.getContext().getMessage("Executing query: {}"), sql);
        }
    }

    private static String shown(@Nullable Object value) {
        return value instanceof TypedNull
                ? "null"
                : String.valueOf(value instanceof ClientValues.Ready ready ? ready.source() : value);
    }
}
