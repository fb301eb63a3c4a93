package dev.enlist.tx.internal.twophase;

import dev.enlist.tx.TransactionException;
import dev.enlist.tx.internal.connection.DirectConnection;
import dev.enlist.tx.internal.support.TextQueries;
import reactor.core.publisher.Mono;

/** A server process in one transaction of ours. The two ids together cannot be mistaken for another's. */
record Backend(String pid, String xid) {

    /**
     * The process may not know that its client has gone, and a request may still be on its way there. This ends it, and
     * fails until it has left the transaction; after that the outcome can no longer change.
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
