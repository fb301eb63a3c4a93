package dev.enlist.tx.internal;

import dev.enlist.tx.TransactionAbortedException;
import dev.enlist.tx.internal.foreign.QueryScan;
import dev.enlist.tx.spi.Command;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/**
 * What a joined scope that is meant only to read has sent. The transaction may be writable all the same, so cancelling
 * the scope is harmless only if none of that can have written. The texts are not looked at unless it is cancelled.
 * Guarded by the transaction's lock.
 */
final class ReadLog {

    /** A scope with more texts than this counts as having written. */
    private static final int MAX_TEXTS = 1_000;

    /** Only a volatile function can write. Those of the system that do are few, and their effects are not rows. */
    private static final String MAY_HAVE_WRITTEN = "select 'yes' from pg_catalog.pg_proc"
            + " where provolatile = 'v' and pronamespace <> 'pg_catalog'::regnamespace"
            + " and proname = any(string_to_array($1, chr(10))) and txid_current_if_assigned() is not null";

    private record Sent(Lane lane, String sql) {}

    private final Frame frame;
    private final @Nullable ReadLog outer;
    private final Set<Sent> sent = new HashSet<>();
    private @Nullable Throwable cancellation;

    ReadLog(Frame frame, @Nullable ReadLog outer) {
        this.frame = frame;
        this.outer = outer;
    }

    /** Called with the lock held, once the command has been queued. */
    void note(Lane lane, Command command) {
        for (String text : command.texts()) {
            if (sent.size() <= MAX_TEXTS) {
                sent.add(new Sent(lane, text));
            }
        }
        if (cancellation != null) {
            judge(cancellation);
        }
        if (outer != null) {
            outer.note(lane, command);
        }
    }

    void doomIfWritten(Throwable cause) {
        synchronized (frame.tx) {
            cancellation = cause;
            judge(cause);
        }
        frame.tx.wake();
    }

    private void judge(Throwable cause) {
        if (frame.isEnded()) {
            return;
        }
        Map<Lane, QueryScan> scans = new HashMap<>();
        boolean onlyQueries = sent.size() <= MAX_TEXTS
                && sent.stream()
                        .allMatch(it -> scans.computeIfAbsent(it.lane(), lane -> new QueryScan(lane.source))
                                .isQuery(it.sql()));
        sent.clear();
        if (!onlyQueries) {
            frame.doom(cause, true);
        } else if (!frame.tx.options.readOnly) {
            scans.forEach((lane, scan) -> checkFunctions(lane, scan.called(), cause));
        }
    }

    /** The question travels before the transaction's next statement, or its COMMIT. */
    private void checkFunctions(Lane lane, Set<String> names, Throwable cause) {
        if (!names.isEmpty() && lane.source.dialect().isPostgres()) {
            Check check = new Check(connection -> Controls.queryText(
                            connection, MAY_HAVE_WRITTEN, List.of(String.join("\n", names)))
                    .flatMap(written -> Mono.error(
                            new TransactionAbortedException("The work is rolled back. " + cause.getMessage(), cause))));
            frame.tx.turns.admit(new Entry(check, frame, false).in(lane));
        }
    }
}
