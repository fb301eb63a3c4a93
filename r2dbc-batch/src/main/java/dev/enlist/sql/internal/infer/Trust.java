package dev.enlist.sql.internal.infer;

import dev.enlist.sql.internal.driver.DriverSession;
import io.r2dbc.spi.R2dbcException;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;

/** How long the server's word about a type holds, for all the connections of one factory. Times are {@code nanoTime}'s. */
public final class Trust {

    /** Short enough for another program's ALTER to be followed within a second. */
    private static final long NANOS = TimeUnit.MILLISECONDS.toNanos(900);

    /** A mismatch of types, no or several operators or functions for them, no type or two, no array, and no such type. */
    private static final Set<String> MISFITS =
            Set.of("42804", "42846", "42883", "42725", "42P18", "42P08", "42809", "42704");

    private final AtomicInteger stalePlans = new AtomicInteger();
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

    /** A statement that the driver keeps prepared has failed, as its columns have changed. */
    public void planWentStale() {
        stalePlans.incrementAndGet();
    }

    /** The text in a form that the driver has not prepared before the last such failure. */
    public String label(String sql) {
        int count = stalePlans.get();
        return count == 0 ? sql : sql + "\n/* schema " + count + " */";
    }
}
