package dev.enlist.tx.internal.twophase;

import dev.enlist.tx.TransactionException;
import dev.enlist.tx.internal.support.TextQueries;
import io.r2dbc.spi.Connection;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/**
 * Creates and finds the coordinator's tables. The tables exist in users' databases, so any change to them needs a new
 * version.
 */
final class Schema {

    static final String VERSION = "1";

    /**
     * Serializes creation, as concurrent CREATE TABLE IF NOT EXISTS statements can fail. The lock's key is "enlist2p"
     * in ASCII.
     */
    private static final String LOCK = "select pg_advisory_xact_lock(7308898445433254512)::text";

    private static final String FIND = "select relnamespace::regnamespace::text, (select 'yes' from pg_class d"
            + " where d.relname = 'enlist_decision' and d.relnamespace = c.relnamespace)"
            + " from pg_class c where relname = 'enlist_coordinator' and pg_table_is_visible(oid)";

    private static final String CREATE_COORDINATOR = """
            create table enlist_coordinator (
                one_row boolean primary key default true check (one_row),
                version integer not null,
                log uuid not null
            )""";

    private static final String CREATE_DECISION = """
            create table if not exists %1$s.enlist_decision (
                id uuid primary key,
                version integer not null,
                coordinator text not null,
                outcome text not null,
                participants text[] not null,
                keep_until timestamptz not null
            );
            create index if not exists enlist_decision_keep_until on %1$s.enlist_decision (keep_until)""";

    /**
     * A new decision table gets a new identity, because it knows nothing of the transactions that the previous table
     * decided.
     */
    private static final String IDENTIFY = "insert into %1$s.enlist_coordinator (version, log)"
            + " values (1, gen_random_uuid()) on conflict (one_row) do update set log = excluded.log";

    private Schema() {}

    /** Emits the schema's quoted name, or nothing if there are no tables. */
    static Mono<String> find(Connection connection) {
        return TextQueries.row(connection, FIND).map(row -> row.get(0));
    }

    /**
     * Creates the missing tables in the caller's transaction, and emits the schema's quoted name. If the tables exist,
     * no CREATE privilege is needed.
     */
    static Mono<String> create(Connection connection, ParticipantDatabase site) {
        return TextQueries.run(connection, LOCK)
                .then(TextQueries.row(connection, FIND))
                .switchIfEmpty(TextQueries.run(connection, CREATE_COORDINATOR).then(TextQueries.row(connection, FIND)))
                .flatMap(found -> {
                    String schema = found.get(0);
                    Mono<Void> create = TextQueries.run(connection, CREATE_DECISION.formatted(schema))
                            .then(TextQueries.run(connection, IDENTIFY.formatted(schema)))
                            .then(TextQueries.run(connection, "select " + DecisionTable.DURABLE));
                    return log(connection, schema, site)
                            .filter(log -> !found.get(1).isEmpty())
                            .switchIfEmpty(create.then(Mono.empty()))
                            .thenReturn(schema);
                });
    }

    /** Emits the decision table's identity, if it has one. */
    static Mono<String> log(Connection connection, String schema, ParticipantDatabase site) {
        return TextQueries.row(connection, "select version::text, log::text from " + schema + ".enlist_coordinator")
                .map(row -> {
                    requireKnown(row.get(0), site);
                    return row.get(1);
                });
    }

    static void requireKnown(String version, ParticipantDatabase site) {
        if (!version.equals(VERSION)) {
            throw new TransactionException("The decision table in \"" + site.name() + "\" has version " + version
                    + ", and this release knows only version " + VERSION + ", so it leaves the table and its"
                    + " transactions alone. Upgrade Enlist.");
        }
    }

    static TransactionException missing(ParticipantDatabase site, @Nullable Throwable cause) {
        return new TransactionException(
                "The tables enlist_coordinator and enlist_decision are not set up in \"" + site.name() + "\"."
                        + " Subscribe to the coordinator's initialize() once, before its first use.",
                cause);
    }
}
