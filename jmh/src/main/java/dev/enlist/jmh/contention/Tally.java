package dev.enlist.jmh.contention;

import java.util.Arrays;

/** Collects one strategy's measurements. */
final class Tally {

    private final long[] commitsByClient;
    private long[] latencies = new long[1 << 16];
    private int count;
    private long attempts;
    private long giveUps;
    private long commitsInTime;
    private long measuredNanos;

    Tally(int clients) {
        commitsByClient = new long[clients];
    }

    synchronized void attempt() {
        attempts++;
    }

    /** @param inTime whether it ended before its round did. Stragglers add to latency but not to throughput. */
    synchronized void finished(int client, long nanos, boolean committed, boolean inTime) {
        latencies = count < latencies.length ? latencies : Arrays.copyOf(latencies, 2 * count);
        latencies[count++] = nanos;
        commitsByClient[client] += committed ? 1 : 0;
        commitsInTime += committed && inTime ? 1 : 0;
        giveUps += committed ? 0 : 1;
    }

    synchronized void measured(long nanos) {
        measuredNanos += nanos;
    }

    synchronized long commits() {
        return count - giveUps;
    }

    synchronized Outcome outcome(String contender) {
        long[] sorted = Arrays.copyOf(latencies, count);
        Arrays.sort(sorted);
        double commits = (double) commits();
        return new Outcome(
                contender,
                commits(),
                giveUps,
                commitsInTime * 1e9 / measuredNanos,
                attempts / commits,
                millisAt(sorted, 0.5),
                millisAt(sorted, 0.99),
                millisAt(sorted, 0.999),
                millisAt(sorted, 1),
                Arrays.stream(commitsByClient).min().orElseThrow() / (commits / commitsByClient.length));
    }

    private static double millisAt(long[] sorted, double quantile) {
        return sorted.length == 0 ? Double.NaN : sorted[(int) Math.ceil(quantile * sorted.length) - 1] / 1e6;
    }
}
