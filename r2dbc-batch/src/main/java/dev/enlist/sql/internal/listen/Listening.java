package dev.enlist.sql.internal.listen;

import dev.enlist.sql.Notification;
import dev.enlist.sql.internal.driver.PostgresDriver;
import dev.enlist.sql.internal.exec.DatabaseConfig;
import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.internal.entry.Enlistment;
import dev.enlist.tx.internal.failure.FailureNote;
import dev.enlist.tx.internal.failure.Failures;
import dev.enlist.tx.internal.source.LookupRouter;
import dev.enlist.tx.internal.source.Source;
import io.r2dbc.spi.R2dbcException;
import io.r2dbc.spi.R2dbcPermissionDeniedException;
import java.security.cert.CertificateException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.regex.Pattern;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.Logger;
import reactor.util.Loggers;
import reactor.util.retry.Retry;

/** One subscription to {@code listen()}. It reconnects as needed, and every connection fills the same inbox. */
public final class Listening {

    private static final Logger LOG = Loggers.getLogger("dev.enlist.sql.Database");

    private static final long FIRST_WAIT_MILLIS = 100;
    private static final int MOST_DOUBLINGS = 6;

    /**
     * The SQLSTATE classes of errors that reconnecting cannot fix: feature not supported, bad data, a refused login, no
     * such database, and a missing privilege.
     */
    private static final Pattern LASTING = Pattern.compile("(0A|22|28|3D|42)...");

    /**
     * The driver's message for a connection that closes during TLS negotiation, which is worth retrying. The driver
     * reports a refusal of TLS in the same way, so only the message tells the two apart.
     */
    private static final String CLOSED_EARLY = "Connection closed during SSL negotiation";

    private final String listen;
    private final Inbox inbox = new Inbox();
    private final AtomicInteger failures = new AtomicInteger();
    private volatile boolean hasListened;

    private Listening(String listen) {
        this.listen = listen;
    }

    /** The channels and the engine are checked at subscription. */
    public static Flux<Notification> to(DatabaseConfig config, List<String> channels) {
        return Flux.defer(() -> {
            Source source = config.source();
            if (!source.isPostgres() || !PostgresDriver.PRESENT) {
                throw wrongDriver(LookupRouter.metadataOf(source.factory()).getName());
            }
            Listening listening = new Listening(Channels.listenTo(channels));
            Mono<Notification> feed =
                    serverOf(source).flatMap(listening::keepUp).then(Mono.empty());
            return Flux.merge(1, listening.inbox.items(), feed);
        });
    }

    static UnsupportedOperationException wrongDriver(String found) {
        return new UnsupportedOperationException("listen() needs PostgreSQL and a connection of r2dbc-postgresql, and"
                + " this is " + found + ". Use that driver's own factory or a pool of it, or else poll a table.");
    }

    /**
     * The source to connect to. A router is resolved to its target first, because listening bypasses the pool, and each
     * target has a pool of its own.
     */
    private static Mono<Source> serverOf(Source source) {
        LookupRouter router = source.lookupRouter();
        return router == null
                ? Mono.just(source)
                : router.target()
                        .map(source::routedTo)
                        .switchIfEmpty(Mono.error(() -> new IllegalStateException("listen() was subscribed with a"
                                + " Context for which the routing ConnectionFactory has no target. Write its key"
                                + " into the Context.")));
    }

    /** A subscriber's onErrorContinue must not skip the errors that lead to a new connection. */
    private Mono<Void> keepUp(Source source) {
        return Enlistment.beneathPool(source, side -> ListeningConnection.run(side, listen, inbox, this::begun))
                .retryWhen(Retry.from(signals -> signals.concatMap(signal -> pause(signal.failure()))))
                .onErrorStop();
    }

    private void begun() {
        hasListened = true;
        failures.set(0);
        inbox.gap();
    }

    private Mono<Long> pause(Throwable failure) {
        if (failure instanceof UnsupportedOperationException) {
            return Mono.error(failure);
        }
        if (lasts(failure)) {
            failure.addSuppressed(new FailureNote("listen() has ended, as connecting again would not mend this. Check"
                    + " the login, the database's name and TLS, and that the server is a primary."));
            return Mono.error(failure);
        }
        long longest = FIRST_WAIT_MILLIS << Math.min(failures.getAndIncrement(), MOST_DOUBLINGS);
        // The delay is random, so that a restarted server's listeners do not all reconnect at once.
        long millis = ThreadLocalRandom.current().nextLong(longest / 2, longest);
        LOG.warn("listen() has no connection, and tries again in {} ms: {}", millis, failure.toString());
        return Mono.delay(Duration.ofMillis(millis));
    }

    /**
     * Whether the failure is permanent. A standby refuses LISTEN, but if listening has worked before, that refusal is
     * taken for a failover under way, and is retried.
     */
    private boolean lasts(Throwable failure) {
        return Failures.is(failure, SqlFailure.Kind.READ_ONLY)
                ? !hasListened
                : Failures.anyCause(failure, Listening::isRefusal);
    }

    private static boolean isRefusal(Throwable cause) {
        return (cause instanceof R2dbcPermissionDeniedException && !CLOSED_EARLY.equals(cause.getMessage()))
                || cause instanceof CertificateException
                || cause.getClass() == IllegalArgumentException.class
                || (cause instanceof R2dbcException sql
                        && LASTING.matcher(String.valueOf(sql.getSqlState())).matches());
    }
}
