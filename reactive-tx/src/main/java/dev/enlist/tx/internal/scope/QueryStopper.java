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
 * Stops a query outside any transaction whose rows can no longer be used. The server commits it without waiting for
 * this side, so stopping a write would leave to timing whether it is applied: that is left to run to its end.
 */
final class QueryStopper {

    /** Most results end within this, and the question costs a connection. */
    private static final long GRACE_MILLIS = 100;

    private static final long REPEAT_MILLIS = 1_000;
    private static final Duration TIMEOUT = Duration.ofSeconds(10);

    /** For writes that no source shows. It goes by the text, as a pooler hides the process id. */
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

    /** A query can write through a function. */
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
