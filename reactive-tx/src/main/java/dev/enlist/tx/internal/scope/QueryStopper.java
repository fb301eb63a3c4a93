package dev.enlist.tx.internal.scope;

import dev.enlist.tx.internal.connection.DirectConnection;
import dev.enlist.tx.internal.connection.Flight;
import dev.enlist.tx.internal.connection.Lease;
import dev.enlist.tx.spi.text.SqlFacts;
import dev.enlist.tx.spi.wire.Command;
import dev.enlist.tx.spi.wire.TextQueries;
import java.time.Duration;
import java.util.List;
import reactor.core.publisher.Flux;

/**
 * Stops a query outside any transaction whose rows can no longer be used. The server commits it without waiting for
 * this side, so stopping a write would leave to timing whether it is applied: that is left to run to its end.
 */
final class QueryStopper {

    /** Most results end within this, and the question costs a connection. */
    private static final long GRACE_MILLIS = 100;

    private static final long REPEAT_MILLIS = 1_000;
    private static final Duration PATIENCE = Duration.ofSeconds(10);

    /**
     * Follows the names in the text through functions and views, and looks for a word that writes in a function's source.
     * For what that misses, it asks whether the query has written: by text, as a pooler hides the process id.
     */
    private static final String MAY_WRITE = """
            with recursive code (source, runs) as (
              select $1::text collate "C", false
              union
              select named.* from code, pg_catalog.regexp_split_to_array(lower(source), '\\W+') words, lateral (
                select pg_catalog.pg_get_functiondef(oid), true from pg_catalog.pg_proc
                where oid >= 16384 and prokind = 'f' and pg_catalog.regexp_split_to_array(lower(proname), '\\W+') <@ words
                union all
                select pg_catalog.pg_get_viewdef(oid), false from pg_catalog.pg_class
                where oid >= 16384 and relkind = 'v' and pg_catalog.regexp_split_to_array(lower(relname), '\\W+') <@ words
              ) named)
            select 'yes' from code where source ~* '\\m(pg_notify|setval|lo_\\w+|dblink_exec)\\s*\\(' or runs
              and substr(source, 7) ~* '\\m(insert|update|delete|merge|truncate|create|alter|drop|execute|call|notify)\\M'
            union all
            select 'yes' from pg_catalog.pg_stat_activity
            where state = 'active' and backend_xid is not null and query <> '' and starts_with($1, query)""";

    private QueryStopper() {}

    static void stop(Lease lease, Flight flight, Command command) {
        List<String> texts = command.texts();
        if (!texts.stream()
                .allMatch(text -> SqlFacts.of(text, lease.source.syntax()).onlyReads())) {
            return;
        }
        if (lease.source.isPostgres()) {
            flight.watch(GRACE_MILLIS, () -> stopUnlessWriting(lease, flight, texts));
        } else {
            flight.stop(false);
        }
    }

    /** A query can write through a function. */
    private static void stopUnlessWriting(Lease lease, Flight flight, List<String> texts) {
        DirectConnection.using(
                        lease.source.beneathPool(),
                        PATIENCE,
                        direct -> direct.call(connection -> Flux.fromIterable(texts)
                                .concatMap(text -> TextQueries.value(connection, MAY_WRITE, text))
                                .last("no")))
                .onErrorReturn("unknown")
                .contextWrite(lease.context)
                .subscribe(written -> {
                    if (written.equals("no")) {
                        flight.stop(false);
                    } else {
                        flight.watch(REPEAT_MILLIS, () -> stopUnlessWriting(lease, flight, texts));
                    }
                });
    }
}
