package dev.enlist.tx.internal.twophase;

import dev.enlist.tx.TransactionException;
import dev.enlist.tx.internal.connection.DirectConnection;
import dev.enlist.tx.internal.support.TextQueries;
import reactor.core.publisher.Mono;

/**
 * The server process that runs one of Enlist's transactions. The process id and the transaction id together cannot
 * match any other process.
 */
record Backend(String pid, String xid) {

    /**
     * Terminates the process, and fails if it was still in the transaction. Once this succeeds, the outcome cannot
     * change. The process may not know that its client has gone, and a request may still be on its way to it.
     */
    Mono<Void> requireGone(DirectConnection direct) {
        return direct.call(connection -> TextQueries.row(
                        connection,
                        "select pg_terminate_backend(pid)::text from pg_stat_activity"
                                + " where pid = $1::int and backend_xid::text = $2",
                        pid,
                        xid))
                .flatMap(alive -> Mono.error(
                        new TransactionException("The server process " + pid + " is still in the transaction.")));
    }
}
