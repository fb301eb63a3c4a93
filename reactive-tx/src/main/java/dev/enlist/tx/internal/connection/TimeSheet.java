package dev.enlist.tx.internal.connection;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.enlist.tx.spi.wire.Command;
import java.util.HashSet;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Divides a scope's time among its activities, so that a deadline can say where the time went. Work inside the scope
 * that has a sheet of its own, such as an inner transaction, counts here too. No other lock is taken under a sheet's.
 */
@SuppressWarnings("EnumOrdinal") // The arrays have a place for each activity.
public final class TimeSheet {

    /** A quicker statement is never named as the slowest, which saves describing it. */
    private static final long NOTABLE_NANOS = TimeUnit.MILLISECONDS.toNanos(20);

    /** The slowest statement so far. */
    public record Slowest(String statement, long nanos, long endedAt) {}

    /**
     * The sheet at one moment.
     *
     * @param since when the present activity began
     * @param oldest the lease that has been at the present activity the longest, if any is
     */
    @SuppressWarnings("ArrayRecordComponent") // Never compared.
    public record Reading(
            long at,
            long[] spent,
            long roundTrips,
            Activity present,
            long since,
            @Nullable Usage oldest,
            @Nullable Command last,
            @Nullable Slowest slowest) {

        /** The time spent on the activity since an earlier reading. */
        public long spentOn(Activity activity, Reading earlier) {
            return spent[activity.ordinal()] - earlier.spent[activity.ordinal()];
        }
    }

    private final @Nullable TimeSheet outer;
    private final int depth;
    private final long startedAt = System.nanoTime();

    @GuardedBy("this")
    private final long[] spent = new long[Activity.ALL.length];

    @GuardedBy("this")
    private final int[] going = new int[Activity.ALL.length];

    @GuardedBy("this")
    private @Nullable Usage first;

    /** The leases that are at an activity, apart from {@code first}. Most scopes have only one. */
    @GuardedBy("this")
    private @Nullable Set<Usage> others;

    @GuardedBy("this")
    private Activity present = Activity.APPLICATION;

    @GuardedBy("this")
    private long since = startedAt;

    @GuardedBy("this")
    private long roundTrips;

    @GuardedBy("this")
    private @Nullable Command last;

    @GuardedBy("this")
    private @Nullable Slowest slowest;

    public TimeSheet(@Nullable TimeSheet outer) {
        this.outer = outer;
        this.depth = outer == null ? 0 : outer.depth + 1;
    }

    /** Of two sheets of which one is inside the other, the inner one. */
    public static @Nullable TimeSheet innerOf(@Nullable TimeSheet one, @Nullable TimeSheet other) {
        return one == null || (other != null && other.depth > one.depth) ? other : one;
    }

    /** Starts an activity that no lease accounts for. */
    public void begin(Activity activity) {
        change(null, Activity.APPLICATION, activity, System.nanoTime());
    }

    /** Ends what {@link #begin} started. */
    public void end(Activity activity) {
        change(null, activity, Activity.APPLICATION, System.nanoTime());
    }

    void change(@Nullable Usage usage, Activity from, Activity to, long now) {
        for (TimeSheet sheet = this; sheet != null; sheet = sheet.outer) {
            sheet.enter(usage, from, to, now);
        }
    }

    private synchronized void enter(@Nullable Usage usage, Activity from, Activity to, long now) {
        going[from.ordinal()]--;
        going[to.ordinal()]++;
        if (usage != null && from == Activity.APPLICATION) {
            add(usage);
        } else if (usage != null && to == Activity.APPLICATION) {
            remove(usage);
        }
        int next = 0;
        while (next < Activity.APPLICATION.ordinal() && going[next] == 0) {
            next++;
        }
        if (next != present.ordinal()) {
            long at = now - since > 0 ? now : since;
            spent[present.ordinal()] += at - since;
            since = at;
            present = Activity.ALL[next];
        }
    }

    @GuardedBy("this")
    private void add(Usage usage) {
        if (first == null) {
            first = usage;
        } else {
            others = others != null ? others : new HashSet<>();
            others.add(usage);
        }
    }

    @GuardedBy("this")
    private void remove(Usage usage) {
        if (usage.equals(first)) {
            first = null;
        } else if (others != null) {
            others.remove(usage);
        }
    }

    /** Records a round trip, with the last of the user's statements in it. */
    void answered(@Nullable Command statement, Flight flight, long nanos, long now) {
        Slowest slow = nanos >= NOTABLE_NANOS && statement != null ? new Slowest(flight.describe(), nanos, now) : null;
        for (TimeSheet sheet = this; sheet != null; sheet = sheet.outer) {
            sheet.count(statement, slow);
        }
    }

    private synchronized void count(@Nullable Command statement, @Nullable Slowest slow) {
        roundTrips++;
        last = statement != null ? statement : last;
        slowest = slow != null && (slowest == null || slow.nanos > slowest.nanos) ? slow : slowest;
    }

    /** The reading at the moment when the sheet was made. */
    public Reading start() {
        return new Reading(
                startedAt, new long[Activity.ALL.length], 0, Activity.APPLICATION, startedAt, null, null, null);
    }

    public synchronized Reading read() {
        long now = System.nanoTime();
        long[] totals = spent.clone();
        totals[present.ordinal()] += now - since;
        Usage oldest = first != null && first.activity() == present ? first : null;
        for (Usage usage : others != null ? others : Set.<Usage>of()) {
            if (usage.activity() == present && (oldest == null || usage.since() - oldest.since() < 0)) {
                oldest = usage;
            }
        }
        return new Reading(now, totals, roundTrips, present, since, oldest, last, slowest);
    }
}
