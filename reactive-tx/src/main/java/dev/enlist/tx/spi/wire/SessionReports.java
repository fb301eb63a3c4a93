package dev.enlist.tx.spi.wire;

import io.r2dbc.spi.Connection;
import io.r2dbc.spi.R2dbcException;
import org.jspecify.annotations.Nullable;

/** What PostgreSQL tells a session unasked, and its driver passes on to nobody. Any thread may read it. */
public interface SessionReports {

    /** Listens on a connection that has just been lent. Null if that is not possible. */
    @FunctionalInterface
    interface Listener {
        @Nullable
        SessionReports listenTo(Connection connection);
    }

    /** The error with which the server has ended the session, if it has. */
    @Nullable
    R2dbcException reasonForEnding();

    /** The session's {@code client_encoding}, as the server last reported it. */
    String clientEncoding();

    /** Whether the driver still expects the answer to a statement, which its client may have walked away from. */
    boolean isBusy();
}
