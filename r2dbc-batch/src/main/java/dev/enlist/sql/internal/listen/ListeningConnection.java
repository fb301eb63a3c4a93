package dev.enlist.sql.internal.listen;

import dev.enlist.sql.Notification;
import dev.enlist.sql.internal.driver.Poolers;
import dev.enlist.tx.internal.failure.Failures;
import dev.enlist.tx.internal.support.TextQueries;
import dev.enlist.tx.internal.support.Wrappers;
import dev.enlist.tx.spi.SideConnection;
import io.r2dbc.postgresql.api.PostgresqlConnection;
import io.r2dbc.spi.Connection;
import java.time.Duration;
import java.util.Objects;
import reactor.core.publisher.Mono;

/** Listening on one connection, until that is lost. Only this class of the package needs the driver. */
final class ListeningConnection {

    /**
     * The interval between heartbeat queries. Without them a dead network would go unnoticed, and an idle timeout could
     * close the connection.
     */
    private static final Duration HEARTBEAT = Duration.ofSeconds(5);

    private ListeningConnection() {}

    /** Listens until the connection is lost. The result never completes, and ends only with an error. */
    static Mono<Void> run(SideConnection side, String listen, Inbox inbox, Runnable begun) {
        Mono<Void> heartbeats = Mono.delay(HEARTBEAT)
                .then(side.call(connection -> TextQueries.run(connection, "select '1'")))
                .repeat()
                .then();
        Mono<Void> listening = side.call(connection -> TextQueries.run(connection, listen))
                .then(Mono.fromRunnable(begun))
                .then(heartbeats);
        // The driver's connection is closed directly. If a wrapper hides a pool, that pool could otherwise lend the
        // connection out while it is still listening.
        return Mono.usingWhen(
                side.call(ListeningConnection::checked),
                driver -> Mono.firstWithSignal(receive(driver, inbox), listening),
                driver ->
                        Mono.fromRunnable(() -> driver.close().onErrorComplete().subscribe()));
    }

    private static Mono<PostgresqlConnection> checked(Connection connection) {
        if (!(Wrappers.innermost(connection) instanceof PostgresqlConnection driver)) {
            return Mono.error(Listening.wrongDriver(connection.getClass().getName()));
        }
        return Poolers.isProxied(driver)
                .flatMap(shared -> shared
                        ? Mono.error(new UnsupportedOperationException("listen() needs a session of its own, and this"
                                + " connection goes through a pooler such as PgBouncer. Nothing shows whether that keeps"
                                + " one session for it, and if not, notifications would be lost. Give it a"
                                + " Database whose factory connects to the server directly."))
                        : Mono.just(driver));
    }

    private static Mono<Void> receive(PostgresqlConnection driver, Inbox inbox) {
        return driver.getNotifications()
                .doOnNext(it ->
                        inbox.add(new Notification(it.getName(), Objects.requireNonNullElse(it.getParameter(), ""))))
                .then(Mono.error(() -> Failures.connectionLost("The connection that listened has been closed.")));
    }
}
