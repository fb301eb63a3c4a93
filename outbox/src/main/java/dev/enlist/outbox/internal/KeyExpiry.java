package dev.enlist.outbox.internal;

import dev.enlist.tx.ServerSettings;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.IsolationLevel;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicLong;
import reactor.core.publisher.Mono;
import reactor.util.context.Context;

/** Deletes expired keys in the background. Calls of {@code Once} set it off, so it needs no starting or stopping. */
final class KeyExpiry {

    private static final Duration LONGEST_PAUSE = Duration.ofMinutes(1);
    private static final int PIECE = 1_000;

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
    private final AtomicLong dueAt = new AtomicLong(System.nanoTime());

    KeyExpiry(Table table, Duration retention) {
        this.table = table;
        this.pauseNanos = Math.min(retention.toNanos(), LONGEST_PAUSE.toNanos());
    }

    /** Subscribing has a deletion start after the ambient transaction's commit, if one is due. Nothing waits for it. */
    Mono<?> afterCommit() {
        if (System.nanoTime() - dueAt.get() < 0) {
            return Mono.empty();
        }
        // The caller's settings go along, as a routing factory may choose the database by them.
        return Mono.deferContextual(context -> Transaction.current()
                .doOnNext(tx -> tx.afterCommit(Mono.fromRunnable(() -> startIfDue(ServerSettings.in(context))))));
    }

    private void startIfDue(ServerSettings settings) {
        long now = System.nanoTime();
        long due = dueAt.get();
        if (now - due >= 0 && dueAt.compareAndSet(due, now + pauseNanos)) {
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
