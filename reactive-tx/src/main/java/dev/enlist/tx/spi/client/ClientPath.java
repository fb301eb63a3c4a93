package dev.enlist.tx.spi.client;

import dev.enlist.tx.internal.source.Source;
import dev.enlist.tx.spi.wire.Command;
import io.r2dbc.spi.Connection;
import java.util.function.Consumer;

/** A faster way than the driver's for other clients' statements, with the same results. */
public interface ClientPath {

    /** The driver's own calls. */
    ClientPath PORTABLE = new ClientPath() {};

    /** Makes the paths. It is found by name, as its module depends on this one. */
    interface Provider {

        /** The path for one database. The observer sees each connection that the path is opened on. */
        ClientPath pathTo(Source source, boolean beneathWrappers, Consumer<Connection> observer);
    }

    /** The command to submit for a statement in a transaction; the answers themselves if only the driver can do it. */
    default Command command(ClientCall call, ClientAnswers answers) {
        return answers;
    }

    /** What a client outside any transaction gets for this connection. */
    default Connection lend(Connection connection) {
        return connection;
    }
}
