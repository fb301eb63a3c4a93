package dev.enlist.tx.internal.replica;

import dev.enlist.tx.ReplicaRouter;
import dev.enlist.tx.internal.source.Source;
import dev.enlist.tx.internal.support.TextQueries;
import dev.enlist.tx.internal.support.Wrappers;
import io.r2dbc.spi.Connection;
import java.time.Duration;
import java.util.Map;
import java.util.WeakHashMap;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;
import reactor.util.Logger;
import reactor.util.Loggers;

/** What is known of one standby: how far it has replayed, and whether it is worth asking. */
final class Standby {

    private static final Logger LOG = Loggers.getLogger(ReplicaRouter.class);

    private static final long REST_NANOS = Duration.ofSeconds(5).toNanos();

    /**
     * How long a standby's report is trusted. After that a read asks again, as nothing else shows that an idle
     * connection has gone silent.
     */
    private static final long TRUST_NANOS = Duration.ofSeconds(1).toNanos();

    /**
     * Queries the replayed position. No function gives the timeline being replayed, so the query takes the highest that
     * it can see. The control file's timeline can be too low, which is safe; the WAL receiver's needs
     * pg_read_all_stats.
     */
    private static final String REPLAYED = "select concat(extract(epoch from pg_postmaster_start_time()), ' ',"
            + " concat_ws('-', to_hex(system_identifier), to_hex(greatest(timeline_id, min_recovery_end_timeline,"
            + " (select received_tli from pg_stat_wal_receiver))), to_hex((pg_last_wal_replay_lsn() - '0/0')::int8)))"
            + " from pg_control_system(), pg_control_checkpoint(), pg_control_recovery() where pg_is_in_recovery()";

    private record Report(String server, Lsn replayed, long at) {}

    final Source source;

    private final int number;

    /**
     * The server that each connection reaches. A report holds only for connections known to reach the server that gave
     * it. A restart can move replay backwards, and one address can stand for several servers.
     */
    private final Map<Connection, String> servers = new WeakHashMap<>();

    private @Nullable Report latest;
    private @Nullable Lsn missed;
    private long missedAt;
    private boolean failing;
    private long restsUntil = System.nanoTime();

    Standby(Source source, int number) {
        this.source = source;
        this.number = number;
    }

    /**
     * Returns false while the standby rests after a failure, or if it has just failed to catch up to a position that
     * this reader needs too.
     */
    synchronized boolean isWorthAsking(RequiredPosition demand, long now) {
        if (now - restsUntil < 0) {
            return false;
        }
        Lsn lacking = latest == null || missed == null ? null : demand.unmetAt(latest.replayed);
        return lacking == null || now - missedAt > TRUST_NANOS || !lacking.covers(missed);
    }

    /**
     * Whether a reader may try the standby. When a failed standby's rest ends, one reader is let in to test it, and the
     * rest starts again for the others.
     */
    synchronized boolean admit(long now) {
        if (now - restsUntil < 0) {
            return false;
        }
        restsUntil = failing ? now + REST_NANOS : restsUntil;
        return true;
    }

    synchronized boolean isKnownToMeet(RequiredPosition demand, Connection connection) {
        return latest != null
                && !failing
                && System.nanoTime() - latest.at < TRUST_NANOS
                && latest.server.equals(servers.get(Wrappers.innermost(connection)))
                && demand.unmetAt(latest.replayed) == null;
    }

    /** Asks how far the standby has replayed. Fails if it is not in recovery, since it then follows no primary. */
    Mono<Lsn> ask(Connection connection) {
        return TextQueries.value(connection, REPLAYED)
                .switchIfEmpty(Mono.error(() -> new IllegalStateException(
                        "The server is not in recovery. If it has been promoted, take it off the list of standbys.")))
                .map(answer -> note(connection, answer.split(" ", 2)));
    }

    private Lsn note(Connection connection, String[] answer) {
        Report report = new Report(answer[0], Lsn.parse(answer[1]), System.nanoTime());
        boolean back;
        synchronized (this) {
            servers.put(Wrappers.innermost(connection), report.server);
            latest = report;
            missed = report.replayed.covers(missed) ? null : missed;
            back = failing;
            failing = false;
            restsUntil = back ? report.at : restsUntil;
        }
        if (back) {
            LOG.info("Standby {} answers again", number);
        }
        return report.replayed;
    }

    synchronized void missed(Lsn position) {
        missed = position;
        missedAt = System.nanoTime();
    }

    /** Ends the rest early. Called when a connection arrives after the timeout, as the pool may only have been busy. */
    synchronized void endRest() {
        restsUntil = System.nanoTime();
    }

    void failed(Throwable failure) {
        boolean first;
        synchronized (this) {
            first = !failing;
            failing = true;
            restsUntil = System.nanoTime() + REST_NANOS;
        }
        if (first) {
            LOG.warn("Standby {} gets no reads until it answers again: {}", number, failure.toString());
        }
    }
}
