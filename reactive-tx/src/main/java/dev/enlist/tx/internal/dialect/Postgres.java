package dev.enlist.tx.internal.dialect;

import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.internal.support.TextQueries;
import dev.enlist.tx.internal.support.Wrappers;
import dev.enlist.tx.spi.wire.Command;
import dev.enlist.tx.spi.wire.SessionReports;
import dev.enlist.tx.spi.wire.TextSettings;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.IsolationLevel;
import io.r2dbc.spi.R2dbcException;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/**
 * The dialect for PostgreSQL. This module does not depend on the driver, so it calls the driver's public API by
 * reflection.
 */
public final class Postgres implements Dialect {

    static final Postgres DIALECT = new Postgres();

    private static final String API = "io.r2dbc.postgresql.api.PostgresqlConnection";

    /** The SQLSTATEs of a session that was terminated, ended by another process's crash, or idle for too long. */
    private static final Set<String> ENDED = Set.of("57P01", "57P02", "57P05");

    private static volatile SessionReports.Listener listener = connection -> null;

    private Postgres() {}

    public static void listenWith(SessionReports.Listener installed) {
        listener = installed;
    }

    @Override
    public @Nullable Login login(ConnectionFactory factory) {
        return Login.to(factory);
    }

    @Override
    public boolean endsSession(Throwable loss) {
        return loss.getClass().getSimpleName().equals("PostgresConnectionClosedException")
                || (loss instanceof R2dbcException sql && ENDED.contains(String.valueOf(sql.getSqlState())));
    }

    @Override
    public @Nullable SessionReports reports(Connection connection) {
        return listener.listenTo(Wrappers.innermost(connection));
    }

    @Override
    public @Nullable Mono<Void> cancelStatement(ConnectionFactory factory, Connection connection) {
        return Wrappers.callByName(Wrappers.innermost(connection), API, "cancelRequest") instanceof Mono<?> request
                ? request.then()
                : null;
    }

    @Override
    public Mono<Void> releaseSessionLocks(Connection connection) {
        return TextQueries.run(connection, "select pg_catalog.pg_advisory_unlock_all()::text");
    }

    static boolean keepsSnapshot(Characteristics options) {
        return options.satisfies(IsolationLevel.REPEATABLE_READ);
    }

    @Override
    public Command apply(Setting setting, Characteristics options) {
        ScopeViolationException refusal = TextSettings.encodingRefusal(setting.name(), setting.value());
        if (refusal != null) {
            return Call.check(connection -> Mono.error(refusal));
        }
        // set_config is a query, and so takes the snapshot. From REPEATABLE READ up that snapshot lasts, and would miss
        // what commits while a later LOCK TABLE waits. SET LOCAL takes no snapshot.
        String set = keepsSnapshot(options) || setting.isLockTimeout() ? SetLocal.statement(setting) : null;
        return set != null
                ? Controls.sql(set, List.of())
                : Controls.sql("select set_config($1, $2, true)", List.of(setting.name(), setting.value()));
    }
}
