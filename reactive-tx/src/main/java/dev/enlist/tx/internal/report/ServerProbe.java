package dev.enlist.tx.internal.report;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.enlist.tx.internal.connection.DirectConnection;
import dev.enlist.tx.internal.connection.Usage;
import dev.enlist.tx.internal.source.Source;
import dev.enlist.tx.internal.support.TextQueries;
import dev.enlist.tx.internal.support.Timers;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import reactor.util.context.Context;

/**
 * Asks a PostgreSQL server what its sessions are waiting for. The pool may be full, so this logs in beneath it. All
 * who ask about one database share one connection, which stays open only while they keep coming.
 */
final class ServerProbe {

    private static final Duration LIMIT = Duration.ofSeconds(1);
    private static final long PAUSE_MILLIS = 50;

    private record Asker(Usage usage, Consumer<@Nullable String> answer) {}

    @GuardedBy("this")
    private List<Asker> askers = new ArrayList<>();

    @GuardedBy("this")
    private boolean running;

    private ServerProbe() {}

    /** Gives a sentence on what the lease's statement is waiting for, or null if there is no way to ask. */
    static void ask(Usage usage, Consumer<@Nullable String> answer) {
        Source server = usage.lease.server();
        Source direct =
                server != null && server.isPostgres() && usage.lease.processId() != 0 ? server.beneathPool() : null;
        // Only the driver's own factory is sure to lead to the same server, and past every pool.
        if (direct == null || direct.dialect().login(direct.factory()) == null) {
            answer.accept(null);
            return;
        }
        ServerProbe probe = direct.pool().state().part(ServerProbe.class, ServerProbe::new);
        if (probe.add(new Asker(usage, answer))) {
            probe.next(direct, new DirectConnection(direct, Context.empty(), LIMIT));
        }
    }

    /** Returns true if the caller must start the rounds. */
    private synchronized boolean add(Asker asker) {
        askers.add(asker);
        boolean first = !running;
        running = true;
        return first;
    }

    private synchronized List<Asker> take() {
        List<Asker> taken = askers;
        askers = new ArrayList<>();
        running = !taken.isEmpty();
        return taken;
    }

    private void next(Source direct, DirectConnection connection) {
        List<Asker> round = take();
        if (round.isEmpty()) {
            var unused = connection.close().subscribe();
            return;
        }
        var unused = connection
                .call(open -> TextQueries.rows(open, ServerSessions.QUERY))
                .map(ServerSessions::new)
                .subscribe(sessions -> answer(round, sessions::explain, direct, connection), failure -> {
                    var unusedClosing = connection.close().subscribe();
                    answer(round, usage -> null, direct, new DirectConnection(direct, Context.empty(), LIMIT));
                });
    }

    private void answer(
            List<Asker> round, Function<Usage, @Nullable String> finding, Source direct, DirectConnection connection) {
        Timers.after(PAUSE_MILLIS, () -> next(direct, connection));
        round.forEach(asker -> asker.answer.accept(finding.apply(asker.usage)));
    }
}
