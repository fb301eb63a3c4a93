package dev.enlist.sql.internal.infer;

import dev.enlist.sql.internal.driver.DriverSession;
import dev.enlist.tx.internal.text.TextCache;
import io.r2dbc.spi.R2dbcException;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;

/** How long the server's word about a type holds, for all the connections of one factory. Times are {@code nanoTime}'s. */
public final class Trust {

    /** Short enough for another program's ALTER to be followed within a second. */
    private static final long NANOS = TimeUnit.MILLISECONDS.toNanos(900);

    /** A mismatch of types, no or several operators or functions for them, no type or two, no array, and no such type. */
    private static final Set<String> MISFITS =
            Set.of("42804", "42846", "42883", "42725", "42P18", "42P08", "42809", "42704");

    /** For each text whose prepared statement has gone stale, another text that means the same. */
    private final TextCache<String> relabelled = new TextCache<>(1 << 20, String::length);

    private volatile boolean anyRelabelled;
    private volatile long doubtedAt = System.nanoTime() - NANOS;

    Trust() {}

    public static Trust of(DriverSession session) {
        return KnownTypes.of(session).trust;
    }

    /** Whether the statement might be accepted with other types. */
    public static boolean isMisfit(R2dbcException error) {
        return MISFITS.contains(String.valueOf(error.getSqlState()));
    }

    /** Whether the error is mostly just a bad value, but also what a type gives that has been replaced or dropped. */
    public static boolean isBadValue(R2dbcException error) {
        String state = String.valueOf(error.getSqlState());
        return state.startsWith("22") || state.equals("XX000");
    }

    /** Whether an answer may still be used whose question was sent then. */
    public boolean holds(long askedAt) {
        return askedAt - doubtedAt > 0 && System.nanoTime() - askedAt < NANOS;
    }

    /** Takes the failure of a statement that relied on an answer. If that may be why, no other connection fails for it. */
    public void doubt(R2dbcException failure) {
        if (isMisfit(failure) || isBadValue(failure)) {
            doubt();
        }
    }

    /** Ends the trust in every answer so far. */
    void doubt() {
        doubtedAt = System.nanoTime();
    }

    /** A prepared statement of this text has failed, as its columns have changed. */
    public void planWentStale(String sql) {
        relabelled.put(
                sql,
                sql + "\n/* schema "
                        + Long.toHexString(ThreadLocalRandom.current().nextLong()) + " */");
        anyRelabelled = true;
    }

    /** The text in a form that has not been prepared before its last such failure, on any connection. */
    public String label(String sql) {
        return anyRelabelled ? Objects.requireNonNullElse(relabelled.find(sql), sql) : sql;
    }
}
