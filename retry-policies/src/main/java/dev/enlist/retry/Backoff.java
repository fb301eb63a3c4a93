package dev.enlist.retry;

import java.time.Duration;

/** Exponential backoff with full jitter. */
record Backoff(Duration first, Duration max) {

    /** Far beyond any deadline, and far from overflow in nanoseconds. */
    private static final Duration LONGEST = Duration.ofDays(365);

    Backoff {
        if (first.isNegative() || max.compareTo(first) < 0 || max.compareTo(LONGEST) > 0) {
            throw new IllegalArgumentException("backoff(" + first + ", " + max + ") is out of range. Give a first delay"
                    + " of zero or more, and a maximum between that and 365 days.");
        }
    }

    /**
     * The delay after the given number of failures.
     *
     * @param jitter from 0 to 1
     */
    Duration after(int failures, double jitter) {
        double ceiling = Math.min((double) max.toNanos(), Math.scalb((double) first.toNanos(), failures - 1));
        return Duration.ofNanos((long) (ceiling * Math.max(0, Math.min(1, jitter))));
    }
}
