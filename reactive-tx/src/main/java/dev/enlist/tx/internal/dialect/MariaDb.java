package dev.enlist.tx.internal.dialect;

import dev.enlist.tx.internal.support.TextQueries;
import dev.enlist.tx.internal.support.Wrappers;
import dev.enlist.tx.internal.text.SqlFacts;
import dev.enlist.tx.spi.wire.Command;
import dev.enlist.tx.spi.wire.Control;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.IsolationLevel;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** The dialect for MariaDB and MySQL. This module does not depend on the driver, so it uses reflection. */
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
            return Wrappers.callByName(own, API, "getThreadId") instanceof Long id
                    ? new ServerThread(
                            Wrappers.callByName(own, API, "getHost") + ":" + Wrappers.callByName(own, API, "getPort"),
                            id)
                    : null;
        }
    }

    @Override
    public Mono<Void> releaseSessionLocks(Connection connection) {
        return TextQueries.run(connection, "do release_all_locks()");
    }

    /** Sends KILL QUERY on a new connection beneath the pool, as the pool may have none to spare. */
    @Override
    public @Nullable Mono<Void> cancelStatement(ConnectionFactory factory, Connection connection) {
        ServerThread target = ServerThread.of(connection);
        if (target == null) {
            return null;
        }

        Mono<Void> kill = Flux.usingWhen(
                        Mono.defer(() -> Mono.from(Wrappers.innermost(factory).create())),
                        other -> kill(target, other),
                        Connection::close)
                .then();
        // The timeout ends only the wait. The attempt is not cancelled, as that can leak its connection.
        return Mono.fromFuture(kill::toFuture, true).timeout(KILL_LIMIT);
    }

    private static Mono<Void> kill(ServerThread target, Connection other) {
        return Objects.requireNonNull(ServerThread.of(other)).server().equals(target.server())
                ? TextQueries.run(other, "kill query " + target.id())
                : Mono.error(new IllegalStateException("The new connection went to another server."));
    }

    /**
     * Begins a transaction, at READ COMMITTED if it names no level and the session's is READ UNCOMMITTED. Joining
     * scopes count on at least READ COMMITTED from such a transaction.
     */
    @Override
    public Control begin(Characteristics options) {
        Control asAsked = Controls.begin(options);
        return options.isolation() != null
                ? asAsked
                : Controls.begin(
                        options,
                        connection -> IsolationLevel.READ_UNCOMMITTED.equals(connection.getTransactionIsolationLevel())
                                ? connection.beginTransaction(
                                        new Characteristics(IsolationLevel.READ_COMMITTED, options.readOnly(), false))
                                : asAsked.runOn(connection));
    }

    /**
     * Applies a lock timeout as MariaDB's two timeouts, for row locks and for table locks. Both are session settings in
     * whole seconds.
     */
    @Override
    public Command apply(Setting setting, Characteristics options) {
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
    public boolean commitsImplicitly(SqlFacts statement) {
        String second = statement.head(1);
        return switch (statement.head(0)) {
            case "alter", "backup", "cache", "change", "check", "flush", "grant", "install", "lock" -> true;
            case "optimize", "rename", "repair", "reset", "revoke", "shutdown", "stop", "truncate", "uninstall" -> true;
            case "create" -> !(second.equals("or") ? statement.head(3) : second).equals("temporary");
            case "drop" -> !second.equals("temporary") && !second.equals("prepare");
            // Before any other word, ANALYZE explains a statement and does not commit.
            case "analyze" ->
                List.of("table", "tables", "local", "no_write_to_binlog").contains(second);
            case "load" -> second.equals("index");
            case "set" -> second.equals("password");
            case "start" -> !second.equals("transaction");
            default -> false;
        };
    }
}
