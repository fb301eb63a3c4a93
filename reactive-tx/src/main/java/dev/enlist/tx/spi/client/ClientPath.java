package dev.enlist.tx.spi.client;

import dev.enlist.tx.internal.source.Source;
import dev.enlist.tx.spi.wire.Command;
import io.r2dbc.spi.Connection;
import java.util.function.Consumer;

/** A faster way than the driver's for other clients' statements, with the same results. */
public interface ClientPath {

    /** The driver's own calls. */
    ClientPath PORTABLE = new ClientPath() {};

    /** Creates client paths. The implementation is loaded by class name, because its module depends on this one. */
    interface Provider {

        /** The path for one database. The observer sees each connection that the path is opened on. */
        ClientPath pathTo(Source source, boolean beneathWrappers, Consumer<Connection> observer);
    }

    /**
     * Returns the command to submit for a statement in a transaction. That is {@code answers} itself if only the driver
     * can run the statement.
     */
    default Command command(ClientCall call, ClientAnswers answers) {
        return answers;
    }

    /** Returns the connection to give a client outside any transaction: the borrowed one, or a wrapper around it. */
    default Connection lend(Connection connection) {
        return connection;
    }
}
