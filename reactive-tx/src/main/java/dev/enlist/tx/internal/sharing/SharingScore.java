package dev.enlist.tx.internal.sharing;

/**
 * Tracks whether a SQL text has recently been fast and returned few rows, and so may share a flight. Updates are not
 * synchronized, as a race only loses a point or two.
 */
final class SharingScore {

    /** A result with at least this many rows counts as large. */
    private static final int MANY_ROWS = 256;

    /** What a quick read may take beyond a bare round trip. */
    static final long QUICK_NANOS = 2_000_000;

    private static final int UNKNOWN = -2;
    private static final int BEST = 16;

    /**
     * The score after a large or very slow run. A text that is slow for only a few of its values must not delay other
     * reads again and again.
     */
    private static final int SLOW_PENALTY = -256;

    private static final int LONGEST_PROBATION = 1_024;

    private volatile int score = UNKNOWN;
    private volatile int probation = 4;

    boolean mayShare() {
        return score > 0;
    }

    /**
     * Records a run, successful or not.
     *
     * @param extraNanos the read's share of what the flight took beyond a bare round trip
     */
    void ran(long extraNanos, long rows, long overdueNanos) {
        int before = score;
        // The very first run also prepares the statement, and may load classes.
        if (rows >= MANY_ROWS || (extraNanos >= overdueNanos && before != UNKNOWN)) {
            score = Math.min(before, SLOW_PENALTY);
        } else if (extraNanos >= QUICK_NANOS) {
            blame();
        } else if (before < BEST) {
            score = before + 1;
        }
    }

    /**
     * Lowers the score after a somewhat slow run, or after the text has failed a shared flight. This counts only while
     * the text is shared: on a busy machine many runs are somewhat slow, and would keep a fast text from ever being
     * shared.
     */
    void blame() {
        int before = score;
        if (before > 0) {
            score = before - 4;
        }
    }

    /**
     * Stops sharing the text for some runs, because it was in an overdue flight. Running alone shows which text was
     * slow. The number of runs doubles each time, as the reads may be slow only in sum.
     */
    void suspect() {
        int before = score;
        if (before > 0) {
            int length = probation;
            score = -length;
            probation = Math.min(LONGEST_PROBATION, 2 * length);
        }
    }
}
