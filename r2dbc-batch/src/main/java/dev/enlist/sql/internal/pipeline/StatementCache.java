package dev.enlist.sql.internal.pipeline;

import dev.enlist.sql.internal.codec.CommandTags;
import dev.enlist.sql.internal.infer.InferredTypes;
import dev.enlist.sql.internal.types.WriteBuffer;
import dev.enlist.tx.internal.row.Oid;
import dev.enlist.tx.spi.wire.TextSettings;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/** One connection's named statements; the least recently used is evicted first. Used on the event loop only. */
final class StatementCache {

    private static final int DEFAULT_CAPACITY = 256;

    /**
     * Counts the schema changes that this process has seen in the database. A statement that returns rows fails once
     * its columns have changed, so those prepared before a change are prepared again rather than risk a transaction.
     */
    private final AtomicInteger schemaVersion;

    private final int capacity;
    private final LinkedHashMap<Key, ParsedStatement> entries = new LinkedHashMap<>(16, 0.75f, true);
    private final InferredTypes.Cache<Key> inferred;
    private final List<byte[]> retired = new ArrayList<>();

    /** Random, so that behind a pooler a name can never mean another client's statement. */
    private final String prefix =
            "enlist_" + Integer.toString(ThreadLocalRandom.current().nextInt() >>> 1, 36) + "_";

    private long names;
    private int inferredEpoch;
    private int addedInFlight;
    private boolean clearedInTransaction;
    private boolean clearAtEnd;
    private boolean afterBlock;

    @SuppressWarnings("ArrayRecordComponent") // Compared by its contents.
    private record Key(String sql, int[] types, String settings) {
        @Override
        public boolean equals(@Nullable Object other) {
            return other instanceof Key key
                    && sql.equals(key.sql)
                    && Arrays.equals(types, key.types)
                    && settings.equals(key.settings);
        }

        @Override
        public int hashCode() {
            return 31 * (31 * sql.hashCode() + Arrays.hashCode(types)) + settings.hashCode();
        }
    }

    /**
     * Creates an empty cache.
     *
     * @param configured the driver's {@code preparedStatementCacheQueries}, which is negative by default
     */
    StatementCache(int configured, AtomicInteger schemaVersion) {
        this.schemaVersion = schemaVersion;
        this.capacity = configured < 0 ? DEFAULT_CAPACITY : configured;
        this.inferred = new InferredTypes.Cache<>(capacity);
    }

    void schemaChanged() {
        schemaVersion.incrementAndGet();
    }

    static ParsedStatement unnamed() {
        return new ParsedStatement(ParsedStatement.UNNAMED, 0, false);
    }

    /** The statement if it is prepared, or if its Parse comes earlier in this flight; otherwise null. */
    @Nullable
    ParsedStatement find(String sql, int[] types, TextSettings settings) {
        Key key = new Key(sql, types, settings.key());
        ParsedStatement found = entries.get(key);
        if (found != null && found.epoch != schemaVersion.get() && (found.row != null || found.inferred)) {
            retired.add(found.name);
            entries.remove(key);
            return null;
        }
        return found;
    }

    /**
     * A statement to parse now; unnamed if the cache will not take it.
     *
     * @param label becomes part of the name, for whoever reads the server's log or the traffic
     */
    ParsedStatement add(String sql, int[] types, TextSettings settings, String label) {
        if (addedInFlight >= capacity || sql.length() > InferredTypes.LONGEST_TEXT) {
            return unnamed();
        }
        addedInFlight++;
        ParsedStatement added = new ParsedStatement(
                WriteBuffer.cString(prefix + label + ++names), schemaVersion.get(), hasInferredType(types));
        entries.put(new Key(sql, types, settings.key()), added);
        if (entries.size() > capacity) {
            Iterator<ParsedStatement> eldest = entries.values().iterator();
            retired.add(eldest.next().name);
            eldest.remove();
        }
        return added;
    }

    /** What is known of the types for a statement with untyped values. Null if it would not be prepared anyway. */
    @Nullable
    InferredTypes inferredFor(String sql, int[] types, TextSettings settings) {
        if (capacity == 0 || sql.length() > InferredTypes.LONGEST_TEXT) {
            return null;
        }
        if (inferredEpoch != schemaVersion.get()) {
            inferredEpoch = schemaVersion.get();
            inferred.clear();
        }
        return inferred.get(new Key(sql, types, settings.key()));
    }

    /** Starts a flight, closing the statements that have left the cache. */
    void beginFlight(WriteBuffer out) {
        addedInFlight = 0;
        if (!retired.isEmpty()) {
            retired.forEach(out::closeStatement);
            retired.clear();
        }
    }

    /** After a failed flight, forgets the statements whose Parse the server skipped. */
    void dropUnanswered() {
        entries.values().removeIf(entry -> !entry.parsed);
    }

    /** Evicts one statement, so that it is prepared anew when it is next used. */
    void forget(ParsedStatement prepared) {
        if (entries.values().remove(prepared)) {
            retired.add(prepared.name);
        }
    }

    /** Like {@link #observe}, for a statement whose text is not known here. */
    void observeForeign(byte[] tag, int start, int end) {
        observe(tag, start, end);
        if (CommandTags.changesSetting(tag, start, end)) {
            sessionChanges();
        }
        afterBlock |= CommandTags.isBlock(tag, start, end);
    }

    /**
     * The driver's statements have been answered. An anonymous block among them may have changed any table, and a stale
     * statement would then fail the rest of its transaction.
     */
    void foreignEnded(boolean inTransaction) {
        if (!inTransaction) {
            transactionEnded();
        } else if (afterBlock) {
            distrust();
        }
        afterBlock = false;
    }

    /**
     * Clears the cache now and again when the transaction ends. Called when a session setting changes that may affect
     * what a text means, because the cache's keys do not track such a setting for as long as it lasts.
     */
    void sessionChanges() {
        clearAtEnd = true;
        distrust();
    }

    /** Takes the tag of a statement that has ended on this connection, whoever sent it. */
    void observe(byte[] tag, int start, int end) {
        if (CommandTags.changesSchema(tag, start, end)) {
            clearedInTransaction = true;
        } else if (CommandTags.forgetsStatements(tag, start, end)) {
            clear();
        }
    }

    /**
     * Clears the cache, because a statement is being sent that may invalidate all that were prepared before it, even in
     * the same flight.
     */
    void distrust() {
        clearedInTransaction = true;
        clear();
    }

    /** Clears the cache if a rollback may undo a schema or setting change that statements were prepared against. */
    void rollingBack() {
        if (clearedInTransaction) {
            clear();
        }
    }

    void transactionEnded() {
        clearedInTransaction = false;
        if (clearAtEnd) {
            clearAtEnd = false;
            clear();
        }
    }

    void clear() {
        entries.values().forEach(entry -> retired.add(entry.name));
        entries.clear();
        inferred.clear();
    }

    static boolean hasInferredType(int[] types) {
        for (int type : types) {
            if (type == Oid.UNSPECIFIED) {
                return true;
            }
        }
        return false;
    }
}
