package dev.enlist.tx.internal.sharing;

/** Whether a text has been quick and small. Races only lose a point or two. */
final class TrackRecord {

    /** So many rows make a result large. */
    private static final int MANY_ROWS = 256;

    /** What a quick read may take beyond a bare round trip. */
    private static final long QUICK_NANOS = 2_000_000;

    private static final int UNKNOWN = -2;
    private static final int BEST = 16;

    /** A text that is slow for a few of its values must not hold up its companions again and again. */
    private static final int DISGRACED = -1_000;

    private volatile int score = UNKNOWN;

    boolean mayShare() {
        return score > 0;
    }

    /** It has run alone, and taken so much longer than a bare round trip. */
    void ranAlone(long extraNanos, long rows, long overdueNanos) {
        int before = score;
        if (rows >= MANY_ROWS || (extraNanos >= overdueNanos && before != UNKNOWN)) {
            score = DISGRACED;
        } else {
            // The very first run also prepares the statement, and may load classes.
            score = extraNanos < QUICK_NANOS ? Math.min(BEST, before + 1) : Math.max(DISGRACED, before - 4);
        }
    }

    void ranShared(long rows) {
        if (rows >= MANY_ROWS) {
            score = DISGRACED;
        }
    }

    /** It was in a flight that was overdue. Running alone will show whose fault that was. */
    void suspect() {
        int before = score;
        score = Math.min(before, UNKNOWN - 1);
    }
}
