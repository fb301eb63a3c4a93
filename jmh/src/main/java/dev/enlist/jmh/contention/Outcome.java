package dev.enlist.jmh.contention;

import java.util.Locale;

/**
 * What one strategy achieved over all its rounds. Latencies run from a transaction's subscription to its result,
 * retries included, and count those that gave up.
 *
 * @param throughput commits per second
 * @param attemptsPerCommit 1 where no work is wasted
 * @param fairness the commits of the least served client over those of the mean client, from 0 to 1
 */
public record Outcome(
        String contender,
        long commits,
        long giveUps,
        double throughput,
        double attemptsPerCommit,
        double p50Millis,
        double p99Millis,
        double p999Millis,
        double maxMillis,
        double fairness) {

    /** The head of a Markdown table of {@link #row}s. */
    public static final String HEADER =
            "| Strategy | Commits/s | p50 ms | p99 ms | p99.9 ms | Max ms | Gave up | Attempts per commit | Fairness |\n"
                    + "|---|--:|--:|--:|--:|--:|--:|--:|--:|";

    /** This outcome as a row of that table. */
    public String row() {
        return String.format(
                Locale.ROOT,
                "| %s | %.0f | %.1f | %.1f | %.1f | %.0f | %d | %.2f | %.2f |",
                contender,
                throughput,
                p50Millis,
                p99Millis,
                p999Millis,
                maxMillis,
                giveUps,
                attemptsPerCommit,
                fairness);
    }
}
