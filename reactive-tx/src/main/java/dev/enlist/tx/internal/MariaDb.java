package dev.enlist.tx.internal;

import dev.enlist.tx.spi.Command;
import dev.enlist.tx.spi.Control;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.IsolationLevel;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** MariaDB's ways, which are also MySQL's. This module does not depend on the driver, so it is reached by name. */
final class MariaDb implements Dialect {

    static final MariaDb DIALECT = new MariaDb();

    private static final String API = "org.mariadb.r2dbc.api.MariadbConnection";
    private static final Duration KILL_LIMIT = Duration.ofSeconds(10);

    /** The most that lock_wait_timeout takes: a year. */
    private static final long MAX_LOCK_SECONDS = 31_536_000;

    private MariaDb() {}

    /** A thread's id means something only on its own server, and a URL may name several. */
    private record ServerThread(String server, long id) {

        static @Nullable ServerThread of(Connection connection) {
            Connection own = Wrappers.innermost(connection);
            try {
                Class<?> api = Class.forName(API, false, own.getClass().getClassLoader());
                return api.isInstance(own)
                        ? new ServerThread(
                                api.getMethod("getHost").invoke(own) + ":"
                                        + api.getMethod("getPort").invoke(own),
                                (long) api.getMethod("getThreadId").invoke(own))
                        : null;
            } catch (ReflectiveOperationException anotherDriver) {
                return null;
            }
        }
    }

    /** KILL QUERY, on a connection from beneath the pool, which may have none to spare. */
    @Override
    public @Nullable Mono<Void> cancelStatement(ConnectionFactory factory, Connection connection) {
        ServerThread target = ServerThread.of(connection);
        if (target == null) {
            return null;
        }
        List<ConnectionFactory> layers = Wrappers.layers(factory);
        Mono<Void> kill = Flux.usingWhen(
                        Mono.defer(() -> Mono.from(layers.get(layers.size() - 1).create())),
                        other -> kill(target, other),
                        Connection::close)
                .then();
        // The limit ends the wait and not the attempt, as cancelling one can leak its connection.
        return Mono.fromFuture(kill::toFuture, true).timeout(KILL_LIMIT);
    }

    private static Mono<Void> kill(ServerThread target, Connection other) {
        return Objects.requireNonNull(ServerThread.of(other)).server().equals(target.server())
                ? Controls.execute(other, "kill query " + target.id(), List.of())
                : Mono.error(new IllegalStateException("The new connection went to another server."));
    }

    @Override
    public boolean isLeftInTransaction(Connection connection) {
        return !connection.isAutoCommit();
    }

    /** Joining scopes count on READ COMMITTED from a transaction that names no level, whatever the session's is. */
    @Override
    public Control begin(ScopeOptions options) {
        Control asAsked = Controls.begin(options);
        return options.isolation != null
                ? asAsked
                : Controls.begin(
                        options,
                        connection -> IsolationLevel.READ_UNCOMMITTED.equals(connection.getTransactionIsolationLevel())
                                ? connection.beginTransaction(options.isolation(IsolationLevel.READ_COMMITTED))
                                : asAsked.runOn(connection));
    }

    /** One timeout is for rows and one for tables. Both are the session's, and count whole seconds. */
    @Override
    public Command apply(Setting setting, ScopeOptions options) {
        if (!setting.isLockTimeout()) {
            return Dialect.super.apply(setting, options);
        }
        long seconds = Math.min((Long.parseLong(setting.value()) + 999) / 1_000, MAX_LOCK_SECONDS);
        return new SessionValue(
                        "select concat(@@innodb_lock_wait_timeout, ', lock_wait_timeout = ', @@lock_wait_timeout)",
                        both -> "set session innodb_lock_wait_timeout = " + both)
                .control(seconds + ", lock_wait_timeout = " + seconds);
    }

    @Override
    public boolean hasImplicitCommits() {
        return true;
    }

    @Override
    public boolean commitsImplicitly(String first, String second, String fourth) {
        return switch (first) {
            case "ALTER", "BACKUP", "CACHE", "CHANGE", "CHECK", "FLUSH", "GRANT", "INSTALL", "LOCK" -> true;
            case "OPTIMIZE", "RENAME", "REPAIR", "RESET", "REVOKE", "SHUTDOWN", "STOP", "TRUNCATE", "UNINSTALL" -> true;
            case "CREATE" -> !(second.equals("OR") ? fourth : second).equals("TEMPORARY");
            case "DROP" -> !second.equals("TEMPORARY") && !second.equals("PREPARE");
            // Before any other word, it explains a statement.
            case "ANALYZE" ->
                List.of("TABLE", "TABLES", "LOCAL", "NO_WRITE_TO_BINLOG").contains(second);
            case "LOAD" -> second.equals("INDEX");
            case "SET" -> second.equals("PASSWORD");
            case "START" -> !second.equals("TRANSACTION");
            default -> false;
        };
    }
}
