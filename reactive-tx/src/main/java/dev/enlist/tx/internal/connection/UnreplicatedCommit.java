package dev.enlist.tx.internal.connection;

import io.r2dbc.spi.R2dbcNonTransientException;

/** Stands in for PostgreSQL's "success" after a cancel request, which also ends the wait for a synchronous standby. */
public final class UnreplicatedCommit extends R2dbcNonTransientException {

    /** Gives a row if commits on this server wait for a standby. */
    static final String POSSIBLE = "select 'yes' where current_setting('synchronous_standby_names') <> ''";

    private static final long serialVersionUID = 1L;
    private static final String COMPLETION_UNKNOWN = "40003";

    UnreplicatedCommit() {
        super("COMMIT was interrupted while it may have been waiting for a synchronous standby.", COMPLETION_UNKNOWN);
    }
}
