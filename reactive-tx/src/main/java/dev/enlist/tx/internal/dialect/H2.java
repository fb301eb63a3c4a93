package dev.enlist.tx.internal.dialect;

import dev.enlist.tx.internal.support.TextQueries;
import dev.enlist.tx.internal.support.Wrappers;
import dev.enlist.tx.internal.text.SqlFacts;
import dev.enlist.tx.spi.wire.Command;
import dev.enlist.tx.spi.wire.Control;
import dev.enlist.tx.spi.wire.SessionRestore;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.IsolationLevel;
import io.r2dbc.spi.R2dbcPermissionDeniedException;
import java.lang.reflect.Field;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/** The dialect for H2. This module does not depend on the driver, so it uses reflection. */
final class H2 implements Dialect {

    static final H2 DIALECT = new H2();

    /** The settings whose SET does not commit the open transaction. */
    private static final Set<String> HARMLESS_SETTINGS =
            Set.of(("@ catalog lazy_query_execution lock_timeout non_keywords query_timeout"
                            + " schema schema_search_path search_path throttle time variable_binary")
                    .split(" "));

    private H2() {}

    /** Cancels through H2's embedded session, as the driver has no call for this. Returns null for a remote session. */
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

    /**
     * Begins without passing the options to the driver, and applies them separately. For an isolation level the driver
     * would set LOCK_MODE, which isolates nothing and affects the whole database. The driver also ignores read-only.
     */
    @Override
    public Control begin(Characteristics options) {
        IsolationLevel level = options.isolation();
        SessionValue isolation = new SessionValue(
                "select isolation_level from information_schema.sessions where session_id = session_id()",
                name -> "set session characteristics as transaction isolation level " + name);
        Control begin = Controls.begin(
                options,
                connection -> (level == null ? Mono.<Void>empty() : isolation.set(connection, level.asSql()))
                        .thenEmpty(connection.beginTransaction()));
        return begin.with(new SessionRestore() {
            @Override
            public Mono<Void> afterStatement(Connection connection) {
                return options.readOnly() ? requireNoWrite(connection) : Mono.empty();
            }

            @Override
            public Mono<Void> afterTransaction(Connection connection) {
                return isolation.afterTransaction(connection);
            }
        });
    }

    /** Fails if the transaction has written, which shows in its having an id. */
    private static Mono<Void> requireNoWrite(Connection connection) {
        return TextQueries.value(connection, "select transaction_id()")
                .flatMap(id -> Mono.error(new R2dbcPermissionDeniedException(
                        "A statement wrote or locked rows in a read-only transaction. Remove readOnly() from the scope.",
                        "25006")));
    }

    @Override
    public Command apply(Setting setting, Characteristics options) {
        return setting.isLockTimeout()
                ? new SessionValue("select cast(lock_timeout() as varchar)", millis -> "set lock_timeout " + millis)
                        .control(Long.toString(Math.min(Long.parseLong(setting.value()), Integer.MAX_VALUE)))
                : Dialect.super.apply(setting, options);
    }

    @Override
    public boolean commitsImplicitly(SqlFacts statement) {
        String second = statement.head(1);
        return switch (statement.head(0)) {
            case "analyze", "comment", "create", "declare", "drop", "grant", "refresh", "revoke" -> true;
            case "runscript", "shutdown", "truncate" -> true;
            case "alter" -> !second.equals("sequence");
            case "set" -> !HARMLESS_SETTINGS.contains(second);
            default -> false;
        };
    }
}
