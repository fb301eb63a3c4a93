package dev.enlist.outbox.internal;

import dev.enlist.outbox.Backlog;
import dev.enlist.outbox.DeadMessage;
import dev.enlist.tx.Transaction;
import java.time.Duration;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** What an operator does with an outbox: counting its messages, and dealing with the dead ones. */
public final class Inspection {

    public record Dead(long id, String topic, int attempts, String lastError) implements DeadMessage {}

    public record Counts(long size, Duration oldestAge, long dead) implements Backlog {}

    private static final String DEAD = "select id, topic, attempts, coalesce(last_error, '') as last_error from @name"
            + " where dead and " + Schema.KNOWN_VERSION + " order by id";

    private static final String REDRIVE =
            "update @name set dead = false, attempts = 0, ready_at = now(), due_at = now()"
                    + " where id = :id and dead and " + Schema.KNOWN_VERSION;

    private static final String DISCARD = """
            with gone as (delete from @name where id = :id and dead and %s returning key),
                noted as (insert into @name_changed select key from gone where key is not null)
            select from gone""".formatted(Schema.KNOWN_VERSION);

    private static final String BACKLOG = """
            select count(*) filter (where waits) as size,
                coalesce(statement_timestamp() - min(ready_at) filter (where waits), interval '0') as oldest_age,
                count(*) filter (where dead) as dead
            from (select dead, ready_at, not dead and ready_at <= statement_timestamp() as waits from @name) as message
            where\s""" + Schema.KNOWN_VERSION;

    private Inspection() {}

    public static Flux<DeadMessage> dead(Table table) {
        return table.sql(DEAD).mapTo(Dead.class).stream()
                .cast(DeadMessage.class)
                .contextWrite(table::reachedFrom);
    }

    public static Mono<Boolean> redrive(Table table, long id) {
        return revive(table, table.sql(REDRIVE).bind("id", id).update().map(count -> count == 1));
    }

    public static Mono<Boolean> discard(Table table, long id) {
        return revive(
                table, table.sql(DISCARD).bind("id", id).map(row -> true).one().defaultIfEmpty(false));
    }

    /** Runs a change that may make a message due, and wakes the workers once it has committed. */
    private static Mono<Boolean> revive(Table table, Mono<Boolean> change) {
        Mono<Void> wake = Wakeups.wake(table, null, Duration.ZERO);
        Mono<?> onceCommitted =
                Transaction.current().doOnNext(tx -> tx.afterCommit(wake)).switchIfEmpty(wake.then(Mono.empty()));
        return change.delayUntil(found -> onceCommitted).contextWrite(table::reachedFrom);
    }

    public static Mono<Backlog> backlog(Table table) {
        return table.sql(BACKLOG).mapTo(Counts.class).one().cast(Backlog.class).contextWrite(table::reachedFrom);
    }
}
