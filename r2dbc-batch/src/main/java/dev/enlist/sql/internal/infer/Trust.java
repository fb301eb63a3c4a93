package dev.enlist.sql.internal.infer;

import dev.enlist.sql.internal.driver.DriverSession;
import dev.enlist.tx.internal.text.TextCache;
import io.r2dbc.spi.R2dbcException;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;

/**
 * Decides how long the server's answers about types may be reused, for all the connections of one factory. Times are
 * {@code System.nanoTime()} values.
 */
public final class Trust {

    /** How long an answer is trusted: short enough for another program's ALTER to be noticed within a second. */
    private static final long NANOS = TimeUnit.MILLISECONDS.toNanos(900);

    /**
     * The SQLSTATEs that other parameter types might avoid. They mean a type mismatch, no matching operator or function
     * or several of them, a parameter with no type or with two, a value that is not an array, and a type that does not
     * exist.
     */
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

    /** Whether the error usually means a bad value, but can also come from a type that was replaced or dropped. */
    public static boolean isBadValue(R2dbcException error) {
        String state = String.valueOf(error.getSqlState());
        return state.startsWith("22") || state.equals("XX000");
    }

    /** Whether the answer to a question that was sent at this time may still be used. */
    public boolean holds(long askedAt) {
        return isUndoubted(askedAt) && System.nanoTime() - askedAt < NANOS;
    }

    /** Like {@link #holds}, for an answer that need not expire because using an outdated one fails. */
    boolean isUndoubted(long askedAt) {
        return askedAt - doubtedAt > 0;
    }

    /**
     * Ends the trust in all answers if an outdated one may have caused this failure, so that other connections do not
     * fail for the same reason. Called when a statement that relied on an answer fails.
     */
    public void doubt(R2dbcException failure) {
        if (isMisfit(failure) || isBadValue(failure)) {
            doubt();
        }
    }

    /** Ends the trust in every answer so far. */
    void doubt() {
        doubtedAt = System.nanoTime();
    }

    /** Records that a prepared statement of this text failed because its columns changed. See {@link #label}. */
    public void planWentStale(String sql) {
        relabelled.put(
                sql,
                sql + "\n/* schema "
                        + Long.toHexString(ThreadLocalRandom.current().nextLong()) + " */");
        anyRelabelled = true;
    }

    /**
     * The text to prepare. After {@link #planWentStale} it carries a new comment, so that it matches no statement that
     * any connection prepared before the failure.
     */
    public String label(String sql) {
        return anyRelabelled ? Objects.requireNonNullElse(relabelled.find(sql), sql) : sql;
    }
}
