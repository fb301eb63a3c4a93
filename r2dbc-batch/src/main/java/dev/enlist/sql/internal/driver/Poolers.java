package dev.enlist.sql.internal.driver;

import dev.enlist.tx.internal.failure.FailureNote;
import dev.enlist.tx.internal.support.TextQueries;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.R2dbcException;
import java.util.Set;
import reactor.core.publisher.Mono;

/** What is known of a pooler, such as PgBouncer, that gives each transaction another PostgreSQL session. */
public final class Poolers {

    private static final Set<String> STATES = Set.of("26000", "42P05", "25P02");

    private Poolers() {}

    /**
     * Adds the remedy to a failure that says that a prepared statement is missing or already exists. The driver retries
     * a missing statement, and in a transaction the retry reports only that the transaction is aborted, so that error
     * gets the note too.
     */
    public static void explain(Throwable failure) {
        if (failure instanceof R2dbcException sql && STATES.contains(String.valueOf(sql.getSqlState()))) {
            failure.addSuppressed(new FailureNote("If this connection goes through PgBouncer or another pooler in"
                    + " transaction mode, add preparedStatementCacheQueries=0 to its URL."));
        }
    }

    /** Whether the connection is set up for such a pooler, and something other than the server answered its login. */
    public static Mono<Boolean> isBehindOne(Connection connection) {
        DriverSession session = PostgresDriver.session(connection);
        return session != null && session.isUnprepared() ? isProxied(connection) : Mono.just(false);
    }

    /**
     * Whether something other than the server answered the connection's login. Such a proxy may or may not keep one
     * server session for the connection.
     */
    public static Mono<Boolean> isProxied(Connection connection) {
        DriverSession session = PostgresDriver.session(connection);
        int announced = session == null ? 0 : session.processId();
        return announced == 0
                ? Mono.just(false)
                : TextQueries.value(connection, "select pg_catalog.pg_backend_pid()::text")
                        .map(actual -> Integer.parseInt(actual) != announced);
    }
}
