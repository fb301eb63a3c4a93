package dev.enlist.outbox.internal;

import dev.enlist.sql.Database;
import dev.enlist.sql.Query;
import dev.enlist.tx.Participant;
import dev.enlist.tx.Transaction;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.stream.Collectors;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/**
 * Inserts one transaction's messages that have keys, as the last thing before its COMMIT. It first locks the keys, so that
 * within a key the order of ids is the order of commits. Locking them that late, all at once and in sorted order, keeps
 * senders from waiting long for each other, and from deadlocking.
 */
final class OrderedSends implements Participant {

    /**
     * A table's keys share this many advisory locks, so that a transaction with any number of keys fits the server's lock
     * table. All senders must agree on a key's lock, so its number is part of the stored format.
     */
    private static final int LOCKS = 1_024;

    private static final String LOCK = "select pg_advisory_xact_lock(:space, unnest(:locks::int[]))";

    /** By the transaction's id. It has an entry only while a transaction's before-commit hooks run. */
    private static final Map<String, OrderedSends> GATHERING = new ConcurrentHashMap<>();

    private record Send(Table table, String key, Query insert) {}

    /** The locks of one table, however many objects stand for it. */
    private record Space(Database db, String name) {}

    private final String transaction;
    private final Queue<Send> sends = new ConcurrentLinkedQueue<>();

    private OrderedSends(String transaction) {
        this.transaction = transaction;
    }

    /** A before-commit hook that adds the message. The hook is dropped if its savepoint rolls back. */
    static Mono<?> add(Table table, String key, Query insert) {
        return Transaction.current().doOnNext(tx -> {
            OrderedSends gathered = GATHERING.get(tx.id());
            if (gathered == null) {
                gathered = new OrderedSends(tx.id());
                gathered.enlistIn(tx);
            }
            gathered.sends.add(new Send(table, key, insert));
        });
    }

    private void enlistIn(Transaction tx) {
        GATHERING.put(transaction, this);
        try {
            tx.enlist(this);
        } catch (RuntimeException ended) {
            GATHERING.remove(transaction, this);
            throw ended;
        }
    }

    static Query lock(Table table, List<String> keys) {
        List<Integer> locks = keys.stream()
                .map(key -> Math.floorMod(key.hashCode(), LOCKS))
                .distinct()
                .sorted()
                .toList();
        return table.sql(LOCK).bind("space", table.name().hashCode()).bind("locks", locks);
    }

    @Override
    public Mono<Void> prepare() {
        GATHERING.remove(transaction, this);
        Map<Space, List<Send>> bySpace =
                sends.stream().collect(Collectors.groupingBy(it -> new Space(it.table.db(), it.table.name())));
        Flux<Void> locks = Flux.fromIterable(bySpace.values())
                .sort(Comparator.comparing(all -> all.get(0).table.name()))
                .concatMap(all -> lock(
                                all.get(0).table, all.stream().map(Send::key).toList())
                        .defer());
        Flux<Void> inserts =
                Flux.fromIterable(sends).concatMap(it -> it.insert.defer().contextWrite(it.table::reachedFrom));
        return locks.thenMany(inserts).then();
    }

    @Override
    public Mono<Void> commit() {
        return Mono.empty();
    }

    @Override
    public Mono<Void> rollback() {
        GATHERING.remove(transaction, this);
        return Mono.empty();
    }
}
