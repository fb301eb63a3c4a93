package dev.enlist.tx.internal;

import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.spi.Command;
import dev.enlist.tx.spi.Control;
import dev.enlist.tx.spi.SessionReports;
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
        String name = factory.getMetadata().getName().toLowerCase(Locale.ROOT);
        if (name.contains("postgres")) {
            return Postgres.DIALECT;
        }
        if (name.contains("mariadb") || name.contains("mysql")) {
            return MariaDb.DIALECT;
        }
        return name.equals("h2") ? H2.DIALECT : STANDARD;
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

    /** Starts to note what the server tells the connection unasked. Null if there is no way. */
    default @Nullable SessionReports reports(Connection connection) {
        return null;
    }

    /** Whether the last borrower has left a transaction open on this connection. */
    default boolean isLeftInTransaction(Connection connection) {
        return false;
    }

    /** Whether some statements, such as DDL, commit the open transaction. */
    default boolean hasImplicitCommits() {
        return false;
    }

    /** Whether a statement with these words, in upper case and empty past its end, is one of those. */
    default boolean commitsImplicitly(String first, String second, String fourth) {
        return false;
    }

    /** The command that begins a transaction. No option may outlive it. */
    default Control begin(ScopeOptions options) {
        return Controls.begin(options);
    }

    /** The command that applies the setting until the transaction ends. */
    default Command apply(Setting setting, ScopeOptions options) {
        return Controls.refused(new ScopeViolationException("The setting " + setting.name() + " cannot be limited to"
                + " one transaction on this database, and would stay on the pooled connection. Set it in the"
                + " connection's options instead."));
    }
}
