package dev.enlist.outbox.internal;

import dev.enlist.tx.ServerSettings;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.IsolationLevel;
import java.time.Duration;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import reactor.core.publisher.Mono;
import reactor.util.context.Context;

/** Deletes expired keys in the background. Calls of {@code Once} set it off, so it needs no starting or stopping. */
final class KeyExpiry {

    private static final Duration LONGEST_PAUSE = Duration.ofMinutes(1);
    private static final int PIECE = 1_000;

    /** Bounds the deletions in one period, as a setting may differ for each request. */
    private static final int MOST_SETTINGS = 1_000;

    private static final String DELETE = """
            delete from @name where key = any(array(
                select key from @name where keep_until < now() order by keep_until limit %d for update skip locked))
            """.formatted(PIECE);

    private static final TransactionScope SCOPE = TransactionScope.requiresNew()
            .named("expired keys")
            .isolation(IsolationLevel.READ_COMMITTED)
            .background();

    private final Table table;
    private final long pauseNanos;
    private volatile long periodBegan = System.nanoTime();

    /** Whose calls have set off a deletion in this period. A routing factory may choose the database by these settings. */
    private final Set<ServerSettings> served = ConcurrentHashMap.newKeySet();

    KeyExpiry(Table table, Duration retention) {
        this.table = table;
        this.pauseNanos = Math.min(retention.toNanos(), LONGEST_PAUSE.toNanos());
    }

    /** Subscribing has a deletion start after the ambient transaction's commit, if one is due. Nothing waits for it. */
    Mono<?> afterCommit() {
        return Mono.deferContextual(context -> {
            long now = System.nanoTime();
            if (now - periodBegan >= pauseNanos) {
                periodBegan = now;
                served.clear();
            }
            ServerSettings settings = ServerSettings.in(context);
            return served.contains(settings) || served.size() >= MOST_SETTINGS
                    ? Mono.empty()
                    : Transaction.current().doOnNext(tx -> tx.afterCommit(Mono.fromRunnable(() -> start(settings))));
        });
    }

    private void start(ServerSettings settings) {
        if (served.add(settings)) {
            Mono<Long> piece = SCOPE.run(table.sql(DELETE).update());
            piece.expand(deleted -> deleted == PIECE ? piece : Mono.empty())
                    .subscribe(
                            null,
                            failure -> WorkerLog.LOG.warn(
                                    "The expired keys of " + table + " could not be deleted. A later call tries again.",
                                    failure),
                            null,
                            settings.addTo(Context.empty()));
        }
    }
}
