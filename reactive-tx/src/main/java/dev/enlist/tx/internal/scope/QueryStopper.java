package dev.enlist.tx.internal.scope;

import dev.enlist.tx.internal.connection.DirectConnection;
import dev.enlist.tx.internal.connection.Flight;
import dev.enlist.tx.internal.connection.Lease;
import dev.enlist.tx.internal.dialect.ReachedCode;
import dev.enlist.tx.internal.support.TextQueries;
import dev.enlist.tx.internal.text.SqlFacts;
import dev.enlist.tx.spi.wire.Command;
import java.time.Duration;
import java.util.List;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/**
 * Stops a query outside any transaction whose rows can no longer be used. A statement that writes is left to run to its
 * end: the server commits it without waiting for Enlist, so after a cancel request timing would decide whether it is
 * applied.
 */
final class QueryStopper {

    /** The wait before checking for writes. Most results end within it, and the check needs another connection. */
    private static final long GRACE_MILLIS = 100;

    private static final long REPEAT_MILLIS = 1_000;
    private static final Duration TIMEOUT = Duration.ofSeconds(10);

    /** Finds a write that no function's source shows. It matches by query text, as a pooler hides the process id. */
    private static final String HAS_WRITTEN = "select 'yes' from pg_catalog.pg_stat_activity"
            + " where state = 'active' and backend_xid is not null and query <> '' and (starts_with($1, query) or starts_with(query, $1))";

    private QueryStopper() {}

    static void stop(Lease lease, Flight flight, Command command) {
        List<String> texts = command.texts();
        if (!texts.stream()
                .allMatch(text -> SqlFacts.of(text, lease.source.syntax()).onlyReads())) {
            return;
        }
        if (lease.source.isPostgres()) {
            flight.watch(QueryStopper.class, GRACE_MILLIS, () -> stopUnlessWriting(lease, flight, texts));
        } else {
            flight.stop(false);
        }
    }

    /** Stops the flight unless the query may write through a function. If it may, checks again later. */
    private static void stopUnlessWriting(Lease lease, Flight flight, List<String> texts) {
        DirectConnection.using(
                        lease.source.beneathPool(),
                        TIMEOUT,
                        direct -> direct.call(connection -> Flux.fromIterable(texts)
                                .concatMap(text -> ReachedCode.of(connection, text)
                                        .flatMap(code -> code.showsWrite()
                                                ? Mono.just("yes")
                                                : TextQueries.value(connection, HAS_WRITTEN, text)))
                                .last("no")))
                .onErrorReturn("unknown")
                .contextWrite(lease.context)
                .subscribe(written -> {
                    if (written.equals("no")) {
                        flight.stop(false);
                    } else {
                        flight.watch(QueryStopper.class, REPEAT_MILLIS, () -> stopUnlessWriting(lease, flight, texts));
                    }
                });
    }
}
