package dev.enlist.tx.internal;

import dev.enlist.tx.CommitUnknownException;
import dev.enlist.tx.spi.Enlistment;
import dev.enlist.tx.spi.Source;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import reactor.core.publisher.Mono;
import reactor.util.context.Context;

/** A COMMIT on PostgreSQL whose outcome is looked up, by transaction id, if its reply is lost. */
final class VerifiedCommit {

    private static final Duration PATIENCE = Duration.ofSeconds(10);
    private static final Duration PER_TRY = Duration.ofSeconds(3);
    private static final Duration PAUSE = Duration.ofMillis(100);

    /**
     * Identifies this run of this server. After a crash or a failover, an id whose WAL was lost is given out again, so
     * its status would be another transaction's. A crash resets the statistics, even where the postmaster survives.
     */
    private static final String SERVER_RUN = "concat(extract(epoch from pg_postmaster_start_time()), '/',"
            + " extract(epoch from pg_stat_get_bgwriter_stat_reset_time()))";

    private static final String IDENTIFY = "select concat(pg_current_xact_id(), ' ', " + SERVER_RUN + ")";

    private static final String STATUS =
            "select case when " + SERVER_RUN + " = $2 then pg_xact_status($1::text::xid8) else 'unknown' end";

    /**
     * The session may not know that its client has gone. Ending it settles the outcome, one way or the other, except
     * where it may be waiting for a synchronous standby: it would then count as committed without the standby.
     */
    private static final String SETTLE =
            "select pg_terminate_backend(pid)::text from pg_stat_activity where backend_xid = $1::text::xid8::xid"
                    + " and (state <> 'active' or current_setting('synchronous_standby_names') = '')";

    private VerifiedCommit() {}

    static Mono<Void> on(Lane lane) {
        return lane.call(connection -> Controls.queryText(connection, IDENTIFY, List.of()))
                .flatMap(identity -> lane.send(Controls::commit)
                        .onErrorResume(CommitUnknownException.class, unknown -> verify(lane, identity, unknown)));
    }

    private static Mono<Void> verify(Lane lane, String identity, CommitUnknownException unknown) {
        if (unknown.getCause() instanceof UnreplicatedCommit) {
            return Mono.error(unknown);
        }
        // Beneath the pool, whose idle connections may be as dead as this one, and which may be exhausted.
        List<ConnectionFactory> layers = Wrappers.layers(lane.source.factory());
        Source server = Source.of(layers.get(layers.size() - 1));
        List<String> values = List.of(identity.split(" ", 2));
        return Enlistment.call(server, STATUS, connection -> status(connection, values))
                .timeout(PER_TRY)
                .onErrorComplete()
                .repeatWhenEmpty(tries -> tries.delayElements(PAUSE))
                .timeout(PATIENCE, Mono.just("unknown"))
                .contextWrite(Context.of(lane.lease.context).put(Ambient.KEY, new Outside(null, false)))
                .flatMap(status -> switch (status) {
                    case "committed" -> Mono.empty();
                    case "aborted" -> Mono.error(Objects.requireNonNullElse(unknown.getCause(), unknown));
                    default -> Mono.error(unknown);
                });
    }

    /** Empty while the outcome is open. */
    private static Mono<String> status(Connection connection, List<String> values) {
        return Controls.queryText(connection, STATUS, values)
                .defaultIfEmpty("unknown")
                .flatMap(status -> status.equals("in progress")
                        ? Controls.execute(connection, SETTLE, values.subList(0, 1))
                                .then(Mono.empty())
                        : Mono.just(status));
    }
}
