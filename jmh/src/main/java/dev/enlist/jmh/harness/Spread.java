package dev.enlist.jmh.harness;

import java.util.Arrays;

/** The median of some rounds, and the range that holds the true one with 95% confidence; below 6 rounds, all of them. */
public record Spread(double median, double low, double high) {

    public static Spread of(double... rounds) {
        double[] sorted = Arrays.stream(rounds).sorted().toArray();
        int count = sorted.length;
        // Each round falls below the true median as a coin falls heads, whatever the shape of the noise.
        int outside = 0;
        double exactly = Math.pow(0.5, count) * count;
        for (double atMost = Math.pow(0.5, count) + exactly; atMost <= 0.025; atMost += exactly) {
            outside++;
            exactly = exactly * (count - outside) / (outside + 1);
        }
        return new Spread(
                (sorted[(count - 1) / 2] + sorted[count / 2]) / 2, sorted[outside], sorted[count - 1 - outside]);
    }
}
