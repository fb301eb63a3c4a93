package dev.enlist.tx.internal;

import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.spi.Command;
import dev.enlist.tx.spi.SessionReports;
import dev.enlist.tx.spi.TextSettings;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.IsolationLevel;
import io.r2dbc.spi.R2dbcException;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/** PostgreSQL's ways. This module does not depend on the driver, so its public API is reached by name. */
public final class Postgres implements Dialect {

    static final Postgres DIALECT = new Postgres();

    private static final String API = "io.r2dbc.postgresql.api.";

    private static volatile SessionReports.Listener listener = connection -> null;

    private Postgres() {}

    public static void listenWith(SessionReports.Listener installed) {
        listener = installed;
    }

    @Override
    public @Nullable SessionReports reports(Connection connection) {
        return listener.listenTo(Wrappers.innermost(connection));
    }

    /** A field of the server's error report, by the name of the driver's getter. */
    public static Optional<String> errorField(R2dbcException error, String getter) {
        try {
            Object details = callApi(error, "PostgresqlException", "getErrorDetails");
            Object field = details == null
                    ? null
                    : details.getClass().getMethod(getter).invoke(details);
            return (field instanceof Optional<?> optional ? optional : Optional.ofNullable(field)).map(String::valueOf);
        } catch (ReflectiveOperationException anotherDriver) {
            return Optional.empty();
        }
    }

    @Override
    public boolean isPostgres() {
        return true;
    }

    @Override
    public @Nullable Mono<Void> cancelStatement(ConnectionFactory factory, Connection connection) {
        try {
            return callApi(Wrappers.innermost(connection), "PostgresqlConnection", "cancelRequest")
                            instanceof Mono<?> request
                    ? request.then()
                    : null;
        } catch (ReflectiveOperationException anotherDriver) {
            return null;
        }
    }

    @Override
    public boolean isLeftInTransaction(Connection connection) {
        return !connection.isAutoCommit();
    }

    @Override
    public Command apply(Setting setting, ScopeOptions options) {
        ScopeViolationException refusal = TextSettings.encodingRefusal(setting.name(), setting.value());
        if (refusal != null) {
            return Controls.refused(refusal);
        }
        // A query takes the snapshot. Where that lasts, it would miss what commits while LOCK TABLE waits.
        boolean keepsSnapshot = options.satisfies(IsolationLevel.REPEATABLE_READ);
        String set = keepsSnapshot || setting.isLockTimeout() ? SetLocal.statement(setting) : null;
        return set != null
                ? Controls.sql(set, List.of())
                : Controls.sql("select set_config($1, $2, true)", List.of(setting.name(), setting.value()));
    }

    private static @Nullable Object callApi(Object target, String type, String method)
            throws ReflectiveOperationException {
        Class<?> api = Class.forName(API + type, false, target.getClass().getClassLoader());
        return api.isInstance(target) ? api.getMethod(method).invoke(target) : null;
    }
}
