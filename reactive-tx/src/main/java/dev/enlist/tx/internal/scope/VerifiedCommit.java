package dev.enlist.tx.internal.scope;

import dev.enlist.tx.CommitUnknownException;
import dev.enlist.tx.internal.connection.Lease;
import dev.enlist.tx.internal.connection.UnreplicatedCommit;
import dev.enlist.tx.internal.dialect.Call;
import dev.enlist.tx.internal.dialect.Controls;
import dev.enlist.tx.internal.source.Source;
import dev.enlist.tx.internal.state.Lane;
import dev.enlist.tx.internal.state.Watcher;
import dev.enlist.tx.internal.support.TextQueries;
import io.r2dbc.spi.Connection;
import java.time.Duration;
import java.util.Objects;
import reactor.core.publisher.Mono;

/** A COMMIT on PostgreSQL whose outcome is looked up, by transaction id, if its reply is lost. */
final class VerifiedCommit {

    private static final Duration TIMEOUT = Duration.ofSeconds(10);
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
     * Ends the server session that still runs the transaction, and may not know that its client has gone. That settles
     * the outcome one way or the other. A session that may be waiting for a synchronous standby is spared, as its
     * transaction would then count as committed without the standby.
     */
    private static final String SETTLE =
            "select pg_terminate_backend(pid)::text from pg_stat_activity where backend_xid = $1::text::xid8::xid"
                    + " and (state <> 'active' or current_setting('synchronous_standby_names') = '')";

    private VerifiedCommit() {}

    static Mono<Void> on(Lane lane, Watcher watcher) {
        return lane.call(connection -> TextQueries.value(connection, IDENTIFY))
                .flatMap(identity -> lane.send(Controls::commit)
                        .onErrorResume(
                                CommitUnknownException.class, unknown -> verify(lane, watcher, identity, unknown)));
    }

    private static Mono<Void> verify(Lane lane, Watcher watcher, String identity, CommitUnknownException unknown) {
        if (unknown.getCause() instanceof UnreplicatedCommit) {
            return Mono.error(unknown);
        }
        Source server = lane.source.beneathPool();
        String[] values = identity.split(" ", 2);
        return Mono.<String>create(sink -> sink.onCancel(AutoCommit.start(
                        sink.contextView(),
                        server,
                        new Call<>(STATUS, it -> status(it, values), sink),
                        false,
                        watcher,
                        (failure, flown) -> {})))
                .timeout(PER_TRY)
                .onErrorComplete()
                .repeatWhenEmpty(tries -> tries.delayElements(PAUSE))
                .timeout(TIMEOUT, Mono.just("unknown"))
                .contextWrite(Lease.shownToFactory(lane.source, lane.lease.context, null))
                .flatMap(status -> switch (status) {
                    case "committed" -> Mono.empty();
                    case "aborted" -> Mono.error(Objects.requireNonNullElse(unknown.getCause(), unknown));
                    default -> Mono.error(unknown);
                });
    }

    /** Emits the transaction's status. If it is still in progress, tries to end its session and completes empty. */
    private static Mono<String> status(Connection connection, String[] values) {
        return TextQueries.value(connection, STATUS, values)
                .defaultIfEmpty("unknown")
                .flatMap(status -> status.equals("in progress")
                        ? TextQueries.run(connection, SETTLE, values[0]).then(Mono.empty())
                        : Mono.just(status));
    }
}
