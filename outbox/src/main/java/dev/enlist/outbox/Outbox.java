package dev.enlist.outbox;

import dev.enlist.outbox.internal.Inspection;
import dev.enlist.outbox.internal.OutboxSchema;
import dev.enlist.outbox.internal.Table;
import dev.enlist.outbox.internal.WorkerOptions;
import dev.enlist.outbox.spi.Tracing;
import dev.enlist.outbox.spi.TracingAccess;
import dev.enlist.sql.Database;
import java.time.Duration;
import java.util.Objects;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/**
 * Messages that are stored in PostgreSQL with the transaction that sends them, and handled later by a {@link Worker} in
 * any process. It is immutable and thread-safe. All outboxes on one table share its messages.
 *
 * <p>The statements of this class join the subscriber's transaction, and cover the messages of all tenants.
 */
public final class Outbox {

    static {
        TracingAccess.install((outbox, tracing) -> new Outbox(outbox.table, tracing));
    }

    private final Table table;
    private final Tracing tracing;

    private Outbox(Table table, Tracing tracing) {
        this.table = table;
        this.tracing = tracing;
    }

    /** An outbox in the table {@code enlist_outbox}. Nothing connects until something is subscribed. */
    public static Outbox of(Database db) {
        return new Outbox(Table.of(db, "enlist_outbox"), Tracing.NONE);
    }

    /**
     * Uses another table. The names of the outbox's other tables and functions start with this name.
     *
     * @param name as it is written in SQL, such as {@code jobs} or {@code shop.jobs}. The schema is needed if a sender's
     *     settings change {@code search_path}.
     * @throws IllegalArgumentException if it is not such a name, or the table's own part has over 50 characters
     */
    public Outbox table(String name) {
        return new Outbox(Table.of(table.db(), name), tracing);
    }

    /**
     * Subscribing creates the tables unless they exist, and fails if they have a newer format than this release knows.
     * Any number of processes may do so at once. If the tables exist, it needs no right to create anything.
     */
    public Mono<Void> initialize() {
        return OutboxSchema.of(table).initialize();
    }

    /** The SQL that {@link #initialize()} runs, for a migration tool. */
    public String schema() {
        return OutboxSchema.of(table).sql();
    }

    /**
     * A message that has yet to be {@linkplain Message#send() sent}.
     *
     * @param topic chooses the handler
     * @param payload a {@code String}, which is stored as it is, or anything that the database's JSON codec writes
     */
    public Message message(String topic, Object payload) {
        return new Message(
                table,
                tracing,
                Objects.requireNonNull(topic, "topic"),
                Objects.requireNonNull(payload, "payload"),
                Duration.ZERO,
                null);
    }

    /** A worker with the default options, and as yet no handler. */
    public Worker worker() {
        return new Worker(WorkerOptions.of(table, tracing));
    }

    /** Subscribing emits the messages that have used up their attempts, in the order of their ids. */
    public Flux<DeadMessage> dead() {
        return Inspection.dead(table);
    }

    /**
     * Subscribing makes a dead message due at once, with its id, its place in its key's order and all of its attempts.
     * It emits false if no dead message has that id.
     */
    public Mono<Boolean> redrive(long id) {
        return Inspection.redrive(table, id);
    }

    /**
     * Subscribing deletes a dead message, so that later messages with its key go on. It emits false if no dead message
     * has that id.
     */
    public Mono<Boolean> discard(long id) {
        return Inspection.discard(table, id);
    }

    /** Subscribing counts the messages. That reads the whole table, so do it every few seconds at most. */
    public Mono<Backlog> backlog() {
        return Inspection.backlog(table);
    }
}
