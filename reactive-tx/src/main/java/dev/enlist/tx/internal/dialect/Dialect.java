package dev.enlist.tx.internal.dialect;

import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.internal.text.SqlFacts;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.spi.wire.Command;
import dev.enlist.tx.spi.wire.Control;
import dev.enlist.tx.spi.wire.SessionReports;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/** What transactions need from an engine beyond R2DBC's own calls. The defaults suit an unknown engine. */
public interface Dialect {

    /** An engine of which only R2DBC's contract is known. */
    Dialect STANDARD = new Dialect() {};

    static Dialect of(Syntax engine) {
        return switch (engine) {
            case POSTGRESQL -> Postgres.DIALECT;
            case MARIADB -> MariaDb.DIALECT;
            case H2 -> H2.DIALECT;
            case SQL_SERVER, ORACLE, OTHER -> STANDARD;
        };
    }

    /**
     * Asks the server to stop the connection's running statement, and completes once the request can no longer hit a
     * later one. Null if the engine has no way.
     */
    default @Nullable Mono<Void> cancelStatement(ConnectionFactory factory, Connection connection) {
        return null;
    }

    /**
     * Returns a login that can be aborted, if the factory is the driver's own and the driver cannot abort a login
     * itself. Otherwise returns null.
     */
    default @Nullable Login login(ConnectionFactory factory) {
        return null;
    }

    /** Whether the failure says that an existing session has ended, rather than that connecting failed. */
    default boolean endsSession(Throwable loss) {
        return false;
    }

    /** Starts to note what the server tells the connection unasked. Null if there is no way. */
    default @Nullable SessionReports reports(Connection connection) {
        return null;
    }

    /** Lets go of the locks that outlast transactions, if the engine has such. */
    default Mono<Void> releaseSessionLocks(Connection connection) {
        return Mono.empty();
    }

    /** Whether the statement commits the open transaction, as DDL may. */
    default boolean commitsImplicitly(SqlFacts statement) {
        return false;
    }

    /** The command that begins a transaction. No option may outlive the transaction. */
    default Control begin(Characteristics options) {
        return Controls.begin(options);
    }

    /** The command that applies the setting until the transaction ends. */
    default Command apply(Setting setting, Characteristics options) {
        return Call.check(connection ->
                Mono.error(new ScopeViolationException("The setting " + setting.name() + " cannot be limited to"
                        + " one transaction on this database, and would stay on the pooled connection. Set it in the"
                        + " connection's options instead.")));
    }
}
