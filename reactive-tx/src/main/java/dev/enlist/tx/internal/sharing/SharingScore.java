package dev.enlist.tx.internal.sharing;

/** Whether a text has been quick and small. Races only lose a point or two. */
final class SharingScore {

    /** So many rows make a result large. */
    private static final int MANY_ROWS = 256;

    /** What a quick read may take beyond a bare round trip. */
    static final long QUICK_NANOS = 2_000_000;

    private static final int UNKNOWN = -2;
    private static final int BEST = 16;

    /** A text that is slow for a few of its values must not hold up its companions again and again. */
    private static final int SLOW_PENALTY = -256;

    private static final int LONGEST_PROBATION = 1_024;

    private volatile int score = UNKNOWN;
    private volatile int probation = 4;

    boolean mayShare() {
        return score > 0;
    }

    /**
     * It has run, with or without success.
     *
     * @param extraNanos its part of what the flight took beyond a bare round trip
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
     * It has been slowish, or has failed a shared flight. That counts only while it is shared: on a busy machine many
     * runs are slowish, and would keep a quick text from ever being shared.
     */
    void blame() {
        int before = score;
        if (before > 0) {
            score = before - 4;
        }
    }

    /** It was in a flight that was overdue. Running alone will show whose fault that was, unless it is the sum's. */
    void suspect() {
        int before = score;
        if (before > 0) {
            int length = probation;
            score = -length;
            probation = Math.min(LONGEST_PROBATION, 2 * length);
        }
    }
}
