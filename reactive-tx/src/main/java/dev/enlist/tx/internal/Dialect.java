package dev.enlist.tx.internal;

import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.spi.Control;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import java.util.Locale;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/** What transactions need from an engine beyond R2DBC's own calls. The defaults suit an unknown engine. */
public interface Dialect {

    /** An engine of which only R2DBC's contract is known. */
    Dialect STANDARD = new Dialect() {};

    /** The dialect of the factory's engine. */
    static Dialect of(ConnectionFactory factory) {
        return factory.getMetadata().getName().toLowerCase(Locale.ROOT).contains("postgres")
                ? Postgres.DIALECT
                : STANDARD;
    }

    /** Whether this is PostgreSQL. */
    default boolean isPostgres() {
        return false;
    }

    /**
     * Asks the server to stop the connection's running statement, and completes once the request can no longer hit a
     * later one. Null if the engine has no way.
     */
    default @Nullable Mono<Void> cancelStatement(ConnectionFactory factory, Connection connection) {
        return null;
    }

    /** Whether the last borrower has left a transaction open on this connection. */
    default boolean isLeftInTransaction(Connection connection) {
        return false;
    }

    /** The command that applies the setting until the transaction ends. */
    default Control apply(Setting setting) {
        return Controls.refused(new ScopeViolationException("The setting " + setting.name() + " cannot be limited to"
                + " one transaction on this database, and would stay on the pooled connection. Set it in the"
                + " connection's options instead."));
    }
}
