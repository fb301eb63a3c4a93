package dev.enlist.outbox.internal;

import dev.enlist.outbox.KeyReusedException;
import dev.enlist.tx.ServerSettings;
import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionScope;
import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/** Runs a body once for each key. */
public final class Keys {

    /**
     * Counts 1 if the key is new or has expired. Unlike a query, an insert waits for a transaction that is still committing
     * the key. It also locks a key that it leaves alone, so that the key cannot be deleted before it is read.
     */
    private static final String TAKE = """
            insert into @name /* Once.initialize() creates it */ as stored (key, fingerprint)
            select :key::text, :fingerprint::bytea where %s
            on conflict (key) do update set fingerprint = excluded.fingerprint, result = null, keep_until = null
            where stored.keep_until < clock_timestamp()""".formatted(Schema.KNOWN_VERSION);

    /** An UPDATE would read the index, and so conflict with the neighbouring keys' transactions at SERIALIZABLE. */
    private static final String STORE = """
            insert into @name (key, fingerprint, result, keep_until)
            values (:key, :fingerprint::bytea, :result, clock_timestamp() + :retention::interval)
            on conflict (key) do update set result = excluded.result, keep_until = excluded.keep_until""";

    private static final String READ = """
            select fingerprint = :fingerprint::bytea as same, keep_until is not null as finished, result
            from @name where key = :key""";

    public record Stored(
            boolean same, boolean finished, @Nullable String result) {}

    private final Table table;
    private final Duration retention;
    private final @Nullable ServerSettings lockTimeout;
    private final KeyExpiry expiry;

    public Keys(Table table, Duration retention, @Nullable Duration maxWait) {
        this.table = table;
        this.retention = retention;
        this.lockTimeout = maxWait == null
                ? null
                : ServerSettings.of("lock_timeout", Integer.toString(Limits.serverMillis(maxWait)));
        this.expiry = new KeyExpiry(table, retention);
    }

    public <T> Mono<T> run(String key, String fingerprint, Class<T> type, Mono<T> body) {
        Limits.key(key);
        if (type != Void.class) {
            Values.requireReadable(table.db(), type);
        }
        byte[] hash = sha256(fingerprint);
        AtomicBoolean began = new AtomicBoolean();
        // The outcome is a Mono of its own, so that a reused key is reported outside the scope and dooms nothing.
        Mono<Mono<T>> outcome = take(key, hash).flatMap(taken -> {
            began.set(taken);
            return taken ? runAndStore(key, hash, type, body) : read(key, hash).map(stored -> replay(stored, type));
        });
        Mono<Mono<T>> scoped = TransactionScope.required().run(outcome);
        return Transaction.current()
                .hasElement()
                .flatMap(ambient -> ambient ? scoped : pastConflicts(scoped, began))
                .flatMap(result -> result);
    }

    /** Where the server's default is above READ COMMITTED, a call that has waited needs a new snapshot to see the key. */
    private static <T> Mono<T> pastConflicts(Mono<T> transaction, AtomicBoolean began) {
        return transaction.onErrorResume(
                failure -> !began.get()
                        && SqlFailure.of(failure).filter(SqlFailure::isConflict).isPresent(),
                failure -> pastConflicts(transaction, began));
    }

    private Mono<Boolean> take(String key, byte[] hash) {
        Mono<Long> insert =
                table.sql(TAKE).bind("key", key).bind("fingerprint", hash).update();
        return (lockTimeout == null ? insert : insert.contextWrite(lockTimeout::addTo))
                .delayUntil(count -> expiry.afterCommit())
                .map(count -> count == 1)
                .contextWrite(table::reachedFrom);
    }

    private <T> Mono<Mono<T>> runAndStore(String key, byte[] hash, Class<T> type, Mono<T> body) {
        return body.singleOptional()
                .delayUntil(result -> store(key, hash, result.map(it -> Values.write(table.db(), it, type, "result"))))
                .map(Mono::justOrEmpty);
    }

    private Mono<Void> store(String key, byte[] hash, Optional<String> result) {
        return table.sql(STORE)
                .bind("key", key)
                .bind("fingerprint", hash)
                .bind("result", result)
                .bind("retention", Limits.interval(retention))
                .defer()
                .contextWrite(table::reachedFrom);
    }

    private Mono<Stored> read(String key, byte[] hash) {
        return table.sql(READ)
                .bind("key", key)
                .bind("fingerprint", hash)
                .mapTo(Stored.class)
                .one()
                .single()
                .contextWrite(table::reachedFrom);
    }

    private <T> Mono<T> replay(Stored stored, Class<T> type) {
        if (!stored.same) {
            return Mono.error(
                    new KeyReusedException(
                            "The key was first used with another fingerprint, so this call is"
                                    + " not a repeat of that one, and its body was not run. Give each piece of work a key of its own."));
        } else if (!stored.finished) {
            return Mono.error(new IllegalStateException("A body with this key is still running in this same"
                    + " transaction, so this call cannot wait for it. Run the calls one after the other."));
        }
        return Mono.justOrEmpty(type == Void.class ? null : stored.result)
                .map(text -> Values.read(table.db(), text, type));
    }

    /** Hashes the UTF-16 code units, as an encoder would make different lone surrogates alike. */
    private static byte[] sha256(String text) {
        ByteBuffer units = ByteBuffer.allocate(2 * text.length());
        units.asCharBuffer().put(text);
        try {
            MessageDigest digest = MessageDigest.getInstance("SHA-256");
            digest.update(units);
            return digest.digest();
        } catch (NoSuchAlgorithmException impossible) {
            throw new IllegalStateException("Every JVM has SHA-256.", impossible);
        }
    }

    static {
        // The first use reads the JVM's security configuration from a file, which an event loop must not wait for.
        var unused = sha256("");
    }
}
