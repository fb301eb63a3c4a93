package dev.enlist.outbox.internal;

import dev.enlist.sql.Query;
import dev.enlist.tx.ServerSettings;
import dev.enlist.tx.Transaction;
import java.time.Duration;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/** Stores one message. */
public final class Sending {

    /**
     * Each value is cast and used once, so that Enlist need not ask the server for its type. If the table is missing, the
     * note on the error shows the comment beside its name.
     */
    private static final String INSERT = """
            insert into @name /* Outbox.initialize() creates it */ (topic, payload, settings, trace, ready_at, due_at)
            select :topic::text, :payload::text, :settings::text[], :trace::text, ready_at, ready_at
            from (select clock_timestamp() + :delay::interval as ready_at) as sent
            where\s""" + Schema.KNOWN_VERSION;

    /** A message with a key has no due time until a worker finds that it is the first of its key. */
    private static final String INSERT_WITH_KEY = """
            with noted as (insert into @name_changed /* Outbox.initialize() creates it */ values (:key::text) returning key)
            insert into @name /* Outbox.initialize() creates it */ (topic, key, payload, settings, trace, ready_at)
            select :topic::text, key, :payload::text, :settings::text[], :trace::text,
                clock_timestamp() + :delay::interval
            from noted where\s""" + Schema.KNOWN_VERSION;

    private Sending() {}

    public static Mono<Void> send(
            Table table, String topic, Object payload, Duration delay, @Nullable String key, @Nullable String trace) {
        Query unbound =
                key == null ? table.sql(INSERT) : table.sql(INSERT_WITH_KEY).bind("key", Limits.key(key));
        Query partly = unbound.bind("topic", Limits.topic(topic))
                .bind("payload", Values.write(table.db(), payload, payload.getClass(), "payload"))
                .bind("trace", trace)
                .bind("delay", Limits.interval(delay));
        Mono<Void> wake = Wakeups.wake(table, topic, delay);
        return Mono.deferContextual(context -> {
            Query insert = partly.bind("settings", flatten(ServerSettings.in(context)));
            return Transaction.current()
                    .singleOptional()
                    .flatMap(ambient -> ambient.isPresent()
                            ? join(ambient.get(), table, key, insert, wake)
                            : alone(table, key, insert).then(wake))
                    .contextWrite(table::reachedFrom);
        });
    }

    private static Mono<Void> join(Transaction tx, Table table, @Nullable String key, Query insert, Mono<Void> wake) {
        tx.afterCommit(wake);
        if (key == null) {
            return insert.defer();
        }
        tx.beforeCommit(OrderedSends.add(table, key, insert));
        return Mono.empty();
    }

    private static Mono<?> alone(Table table, @Nullable String key, Query insert) {
        return key == null
                ? insert.update()
                : table.db()
                        .batch(OrderedSends.lock(table, List.of(key)), insert)
                        .execute();
    }

    /** Each setting's name, followed by its value. */
    private static List<String> flatten(ServerSettings settings) {
        return settings.asMap().entrySet().stream()
                .flatMap(it -> Stream.of(it.getKey(), it.getValue()))
                .toList();
    }
}
