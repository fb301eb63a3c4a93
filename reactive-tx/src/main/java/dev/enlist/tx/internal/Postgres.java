package dev.enlist.tx.internal;

import dev.enlist.tx.spi.Control;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.R2dbcException;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/** PostgreSQL's ways. This module does not depend on the driver, so its public API is reached by name. */
public final class Postgres implements Dialect {

    static final Postgres DIALECT = new Postgres();

    private static final String API = "io.r2dbc.postgresql.api.";

    private Postgres() {}

    /** A field of the server's error report, by the name of the driver's getter. */
    public static Optional<String> errorField(R2dbcException error, String getter) {
        try {
            Object details = callApi(error, "PostgresqlException", "getErrorDetails");
            return details != null && details.getClass().getMethod(getter).invoke(details) instanceof Optional<?> field
                    ? field.map(String::valueOf)
                    : Optional.empty();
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
    public Control apply(Setting setting) {
        return Controls.sql("select set_config($1, $2, true)", List.of(setting.name(), setting.value()));
    }

    private static @Nullable Object callApi(Object target, String type, String method)
            throws ReflectiveOperationException {
        Class<?> api = Class.forName(API + type, false, target.getClass().getClassLoader());
        return api.isInstance(target) ? api.getMethod(method).invoke(target) : null;
    }
}
