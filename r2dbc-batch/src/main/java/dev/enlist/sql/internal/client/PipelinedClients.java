package dev.enlist.sql.internal.client;

import dev.enlist.sql.internal.driver.PostgresDriver;
import dev.enlist.tx.internal.source.Source;
import dev.enlist.tx.spi.client.ClientPath;
import io.r2dbc.spi.Connection;
import java.util.function.Consumer;

/**
 * Provides the pipelined path for other clients. {@code reactive-tx} finds this class by name, and it loads even
 * without the driver.
 */
public final class PipelinedClients implements ClientPath.Provider {

    @Override
    public ClientPath pathTo(Source source, boolean beneathWrappers, Consumer<Connection> observer) {
        return source.isPostgres() && PostgresDriver.AS_EXPECTED
                ? ClientWires.of(source, beneathWrappers, observer)
                : ClientPath.PORTABLE;
    }
}
