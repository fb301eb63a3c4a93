package dev.enlist.tx.spi.wire;

import io.r2dbc.spi.Connection;
import io.r2dbc.spi.R2dbcException;
import org.jspecify.annotations.Nullable;

/** What PostgreSQL reports to a session without being asked, and the driver does not expose. Any thread may read it. */
public interface SessionReports {

    /** Starts collecting reports on a connection that has just been lent, or returns null if that is not possible. */
    @FunctionalInterface
    interface Listener {
        @Nullable
        SessionReports listenTo(Connection connection);
    }

    /** The error with which the server has ended the session, if it has. */
    @Nullable
    R2dbcException reasonForEnding();

    /** The process id that was given at login; 0 if there was none. */
    int processId();

    /** The session's {@code client_encoding}, as the server last reported it. */
    String clientEncoding();

    /** Whether the driver still expects the answer to a statement, which the statement's client may have abandoned. */
    boolean isBusy();
}
