package dev.enlist.outbox;

import dev.enlist.outbox.internal.Keys;
import dev.enlist.outbox.internal.Limits;
import dev.enlist.outbox.internal.OnceSchema;
import dev.enlist.outbox.internal.Table;
import dev.enlist.sql.Database;
import java.time.Duration;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/**
 * Makes a transaction safe to repeat, by storing a key and the result in that transaction. It is immutable and
 * thread-safe; each option returns a copy. All users and tenants share the keys of one table.
 */
public final class Once {

    private final Table table;
    private final Duration retention;
    private final @Nullable Duration maxWait;
    private final Keys keys;

    private Once(Table table, Duration retention, @Nullable Duration maxWait) {
        this.table = table;
        this.retention = retention;
        this.maxWait = maxWait;
        this.keys = new Keys(table, retention, maxWait);
    }

    /** Keeps keys in the table {@code enlist_once}, for 24 hours. Nothing connects until something is subscribed. */
    public static Once of(Database db) {
        return new Once(Table.of(db, "enlist_once"), Duration.ofHours(24), null);
    }

    /** Uses another table, whose name is given as for {@link Outbox#table}. */
    public Once table(String name) {
        return new Once(Table.of(table.db(), name), retention, maxWait);
    }

    /**
     * Sets how long a key is kept after its body has ended. After that the key counts as new, and later calls of {@link
     * #run} delete it in the background.
     *
     * @throws IllegalArgumentException unless it is between a millisecond and 100 years
     */
    public Once retention(Duration retention) {
        return new Once(table, Limits.within(retention, Duration.ofMillis(1), "retention"), maxWait);
    }

    /**
     * Bounds the wait for another call that is running with the same key. A call that waits longer fails with the server's
     * lock timeout, and its body does not run. By default only the scope's deadline and lock timeout bound the wait.
     *
     * @throws IllegalArgumentException unless it is between a millisecond and 100 years
     */
    public Once maxWait(Duration wait) {
        return new Once(table, retention, Limits.within(wait, Duration.ofMillis(1), "maxWait"));
    }

    /** Subscribing creates the tables, as {@link Outbox#initialize()} does. */
    public Mono<Void> initialize() {
        return OnceSchema.of(table).initialize();
    }

    /** The SQL that {@link #initialize()} runs, for a migration tool. */
    public String schema() {
        return OnceSchema.of(table).sql();
    }

    /**
     * Subscribing runs the body and stores its result, unless the key has a result already, which is then emitted
     * instead. It joins the ambient transaction, or starts one as {@code required()} does. A body that fails or is
     * cancelled rolls that transaction back, and so leaves no key.
     *
     * <p>A call waits for a concurrent one with its key. So repeating a call that failed with {@code
     * CommitUnknownException} settles the outcome. In an ambient transaction at REPEATABLE READ or above, the waiting call
     * then fails with a serialization failure, which the owner's retry policy cures.
     *
     * @param key names the work, in at most 1,000 bytes. Include the tenant or user, if keys come from them.
     * @param fingerprint describes the work's input. If the key was used with another, this fails with {@link
     *     KeyReusedException}. Only a hash of it is stored.
     * @param type {@code String}, {@code Void}, or a class that the database's JSON codec reads and writes. A {@code Long},
     *     {@code Integer}, {@code Boolean}, {@code BigDecimal} or {@code UUID} needs no codec. The result may take 8 MiB.
     */
    public <T> Mono<T> run(String key, String fingerprint, Class<T> type, Mono<T> body) {
        Objects.requireNonNull(key, "key");
        Objects.requireNonNull(fingerprint, "fingerprint");
        Objects.requireNonNull(type, "type");
        Objects.requireNonNull(body, "body");
        return Mono.defer(() -> keys.run(key, fingerprint, type, body));
    }
}
