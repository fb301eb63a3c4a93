package dev.enlist.tx.spi.wire;

import io.r2dbc.spi.Connection;
import reactor.core.publisher.Mono;

/** What the portable path must do for an option that the engine cannot limit to one transaction, or enforce. */
public interface SessionRestore {

    /** Runs after each of the transaction's statements. If this step fails, the statement fails. */
    default Mono<Void> afterStatement(Connection connection) {
        return Mono.empty();
    }

    /** Restores the session's settings once the transaction has ended. If that fails, the connection is closed. */
    Mono<Void> afterTransaction(Connection connection);
}
