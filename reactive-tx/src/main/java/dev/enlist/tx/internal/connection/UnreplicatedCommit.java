package dev.enlist.tx.internal.connection;

import io.r2dbc.spi.R2dbcNonTransientException;

/**
 * Replaces the success that PostgreSQL reports for a COMMIT after a cancel request. The request also ends the wait for
 * a synchronous standby, so the standby may lack the commit.
 */
public final class UnreplicatedCommit extends R2dbcNonTransientException {

    /** Gives a row if commits on this server wait for a standby. */
    static final String POSSIBLE = "select 'yes' where current_setting('synchronous_standby_names') <> ''";

    private static final long serialVersionUID = 1L;
    private static final String COMPLETION_UNKNOWN = "40003";

    UnreplicatedCommit() {
        super("COMMIT was interrupted while it may have been waiting for a synchronous standby.", COMPLETION_UNKNOWN);
    }
}
