package dev.enlist.tx.internal.twophase;

import dev.enlist.tx.InDoubtTransaction.Decision;
import dev.enlist.tx.internal.connection.DirectConnection;
import dev.enlist.tx.internal.support.TextQueries;
import io.r2dbc.spi.Connection;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/** The statements on the decision table. They name its schema, as a transaction may have changed the search path. */
final class DecisionTable {

    /**
     * Turns {@code synchronous_commit} on for the transaction if it is off. Otherwise a crash could lose a decision
     * after participants had committed on it.
     */
    static final String DURABLE = "case when current_setting('synchronous_commit') = 'off'"
            + " then set_config('synchronous_commit', 'on', true) end";

    private static final String INTEND = "with written as (insert into %1$s.enlist_decision"
            + " (id, version, coordinator, outcome, participants, keep_until)"
            + " values ($1::uuid, 1, $2, 'commit', string_to_array($3, ' '), clock_timestamp() + $4::interval)"
            + " returning keep_until)"
            + " select version::text, log::text, pg_backend_pid()::text, pg_current_xact_id()::xid::text,"
            + " extract(epoch from keep_until)::text, " + DURABLE + ","
            + " case when $5 <> '' then set_config('idle_in_transaction_session_timeout', $5, true) end"
            + " from written, %1$s.enlist_coordinator";

    private static final String RESTATE = "update %1$s.enlist_decision set participants = string_to_array($2, ' '),"
            + " keep_until = clock_timestamp() + $3::interval where id = $1::uuid"
            + " returning extract(epoch from keep_until)::text";

    private static final String ABORT = "insert into %1$s.enlist_decision"
            + " (id, version, coordinator, outcome, participants, keep_until)"
            + " values ($1::uuid, 1, $2, 'abort', '{}', clock_timestamp() + $3::interval) on conflict (id) do nothing";

    private static final String READ = "select id::text, version::text, outcome from %1$s.enlist_decision"
            + " where id = any (string_to_array($1, ' ')::uuid[])";

    private static final String EXPIRED = "select id::text from %1$s.enlist_decision where keep_until <= now()"
            + " and version = 1 and coordinator = $1 and participants <@ string_to_array($2::text, ' ') limit $3::int";

    private static final String DELETE = "with gone as (delete from %1$s.enlist_decision where id in (select id"
            + " from %1$s.enlist_decision where id = any (string_to_array($1, ' ')::uuid[])"
            + " and participants <@ string_to_array($2::text, ' ') for update skip locked) returning 1)"
            + " select count(*)::text from gone";

    /**
     * Reads a decision and makes sure that it is replicated. A commit whose wait for a synchronous standby was cut
     * short is visible, yet a failover could lose it. Locking its row is a write, so the reader's own commit waits
     * until the standby has that decision too.
     */
    private static final String CONFIRM = "select version::text, outcome, " + DURABLE
            + " from %1$s.enlist_decision where id = $1::uuid for key share";

    /** Limits how long to wait for a live coordinator's uncommitted decision row. */
    private static final String WAIT = "set local lock_timeout = '2s'";

    private final Coordination coordination;
    private final String schema;
    private final String retention;

    DecisionTable(Coordination coordination, String schema) {
        this.coordination = coordination;
        this.schema = schema;
        this.retention = coordination.retention.toMillis() + " milliseconds";
    }

    Coordination coordination() {
        return coordination;
    }

    Mono<String> log(DirectConnection direct) {
        return required(direct.call(connection -> Schema.log(connection, schema, coordination.decisionSite)));
    }

    /**
     * Writes the commit row in the connection's open transaction.
     *
     * @param idleMillis after how long a silence the server is to end that transaction; null to leave its setting
     */
    Mono<Intent> intend(Connection connection, String id, List<Branch> branches, @Nullable Long idleMillis) {
        String idle = idleMillis == null ? "" : idleMillis.toString();
        return required(TextQueries.row(
                        connection, sql(INTEND), id, coordination.name, labels(branches), retention, idle))
                .map(row -> {
                    Schema.requireKnown(row.get(0), coordination.decisionSite);
                    return new Intent(this, row.get(1), id, new Backend(row.get(2), row.get(3)), row.get(4));
                });
    }

    /** Brings an uncommitted row up to date, just before its COMMIT. */
    Mono<Intent> restate(Connection connection, Intent intent, List<Branch> branches) {
        return TextQueries.row(connection, sql(RESTATE), intent.id(), labels(branches), retention)
                .single()
                .map(row -> intent.keptUntil(row.get(0)));
    }

    /**
     * Emits the transaction's decision. If there is none, inserts a decision to abort; if a live coordinator's
     * uncommitted row blocks that, emits {@code UNDECIDED}.
     */
    Mono<Decision> settle(DirectConnection direct, String id) {
        return CommitSteps.inTransaction(
                        direct,
                        connection -> TextQueries.run(connection, WAIT)
                                .then(TextQueries.run(connection, sql(ABORT), id, coordination.name, retention))
                                .then(TextQueries.row(connection, sql(CONFIRM), id)))
                .map(row -> decision(row.get(0), row.get(1)))
                // The row that blocked the insert has since been pruned.
                .switchIfEmpty(Mono.defer(() -> settle(direct, id)))
                .onErrorReturn(failure -> CommitSteps.hasState(failure, "55P03"), Decision.UNDECIDED);
    }

    /** The decisions that are visible, by transaction. */
    Mono<Map<String, Decision>> read(Connection connection, Collection<String> ids) {
        return TextQueries.rows(connection, sql(READ), String.join(" ", ids))
                .map(rows -> rows.stream()
                        .collect(Collectors.toMap(row -> row.get(0), row -> decision(row.get(1), row.get(2)))));
    }

    /** Emits the ids of decisions whose retention has passed and whose participants are all among the labels. */
    Mono<List<String>> expired(DirectConnection direct, Collection<String> labels, int most) {
        return CommitSteps.inTransaction(
                        direct,
                        connection -> TextQueries.rows(
                                connection,
                                sql(EXPIRED),
                                coordination.name,
                                String.join(" ", labels),
                                Integer.toString(most)))
                .map(rows -> rows.stream().map(row -> row.get(0)).toList());
    }

    /** Deletes each of the given decisions whose participants are all among the labels, and emits how many. */
    Mono<Long> delete(DirectConnection direct, Collection<String> ids, Collection<String> labels) {
        return CommitSteps.inTransaction(
                        direct,
                        connection -> TextQueries.row(
                                connection, sql(DELETE), String.join(" ", ids), String.join(" ", labels)))
                .map(row -> Long.parseLong(row.get(0)));
    }

    private static Decision decision(String version, String outcome) {
        return switch (version + " " + outcome) {
            case "1 commit" -> Decision.COMMIT;
            case "1 abort" -> Decision.ABORT;
            default -> Decision.UNKNOWN_FORMAT;
        };
    }

    private <T> Mono<T> required(Mono<T> query) {
        ParticipantDatabase site = coordination.decisionSite;
        return query.onErrorMap(
                        failure -> CommitSteps.hasState(failure, "42P01"), failure -> Schema.missing(site, failure))
                .switchIfEmpty(Mono.error(() -> Schema.missing(site, null)));
    }

    private String sql(String template) {
        return template.formatted(schema);
    }

    private static String labels(List<Branch> branches) {
        return branches.stream().map(Branch::label).distinct().collect(Collectors.joining(" "));
    }
}
