package dev.enlist.tx.internal;

import dev.enlist.tx.spi.Command;
import dev.enlist.tx.spi.Control;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.IsolationLevel;
import io.r2dbc.spi.R2dbcPermissionDeniedException;
import java.lang.reflect.Field;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/** H2's ways. This module does not depend on the driver, so it is reached by name. */
final class H2 implements Dialect {

    static final H2 DIALECT = new H2();

    /** SET commits, except of these. */
    private static final Set<String> HARMLESS_SETTINGS = Set.of(
            "@",
            "CATALOG",
            "LAZY_QUERY_EXECUTION",
            "LOCK_TIMEOUT",
            "NON_KEYWORDS",
            "QUERY_TIMEOUT",
            "SCHEMA",
            "SCHEMA_SEARCH_PATH",
            "SEARCH_PATH",
            "THROTTLE",
            "TIME",
            "VARIABLE_BINARY");

    private H2() {}

    /** The driver has no call for this, but an embedded session has. */
    @Override
    public @Nullable Mono<Void> cancelStatement(ConnectionFactory factory, Connection connection) {
        Connection own = Wrappers.innermost(connection);
        try {
            Field client = own.getClass().getDeclaredField("client");
            client.setAccessible(true);
            Object session = client.getType().getMethod("getSession").invoke(client.get(own));
            Object command = session.getClass().getMethod("getCurrentCommand").invoke(session);
            return command == null
                    ? null
                    : Mono.fromCallable(
                                    () -> command.getClass().getMethod("cancel").invoke(command))
                            .then();
        } catch (ReflectiveOperationException | RuntimeException remoteOrChanged) {
            return null;
        }
    }

    @Override
    public boolean isLeftInTransaction(Connection connection) {
        return !connection.isAutoCommit();
    }

    /**
     * The driver is told no options. For a level it would set LOCK_MODE, which isolates nothing and lasts for the whole
     * database, and it ignores read-only.
     */
    @Override
    public Control begin(ScopeOptions options) {
        IsolationLevel level = options.isolation;
        SessionValue isolation = new SessionValue(
                "select isolation_level from information_schema.sessions where session_id = session_id()",
                name -> "set session characteristics as transaction isolation level " + name);
        Control begin = Controls.begin(
                options,
                connection -> (level == null ? Mono.<Void>empty() : isolation.set(connection, level.asSql()))
                        .thenEmpty(connection.beginTransaction()));
        return begin.with(new Aftercare() {
            @Override
            public Mono<Void> afterStatement(Connection connection) {
                return options.readOnly ? requireNoWrite(connection) : Mono.empty();
            }

            @Override
            public Mono<Void> afterTransaction(Connection connection) {
                return isolation.afterTransaction(connection);
            }
        });
    }

    /** A transaction has an id only once it has written. */
    private static Mono<Void> requireNoWrite(Connection connection) {
        return Controls.queryText(connection, "select transaction_id()", List.of())
                .flatMap(id -> Mono.error(new R2dbcPermissionDeniedException(
                        "A statement wrote or locked rows in a read-only transaction. Remove readOnly() from the scope.",
                        "25006")));
    }

    @Override
    public Command apply(Setting setting, ScopeOptions options) {
        return setting.isLockTimeout()
                ? new SessionValue("select cast(lock_timeout() as varchar)", millis -> "set lock_timeout " + millis)
                        .control(Long.toString(Math.min(Long.parseLong(setting.value()), Integer.MAX_VALUE)))
                : Dialect.super.apply(setting, options);
    }

    @Override
    public boolean hasImplicitCommits() {
        return true;
    }

    @Override
    public boolean commitsImplicitly(String first, String second, String fourth) {
        return switch (first) {
            case "ANALYZE", "COMMENT", "CREATE", "DECLARE", "DROP", "GRANT", "REFRESH", "REVOKE" -> true;
            case "RUNSCRIPT", "SHUTDOWN", "TRUNCATE" -> true;
            case "ALTER" -> !second.equals("SEQUENCE");
            case "SET" -> !HARMLESS_SETTINGS.contains(second);
            default -> false;
        };
    }
}
