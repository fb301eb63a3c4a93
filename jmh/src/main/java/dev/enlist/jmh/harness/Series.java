package dev.enlist.jmh.harness;

import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.HdrHistogram.Histogram;

/** One contender's measurements in one scenario, one for each round. */
public final class Series {

    private final List<Double> perSecond = new ArrayList<>();
    private final List<Double> bytes = new ArrayList<>();
    private final Histogram latencies = new Histogram(2);

    public void add(double operationsPerSecond, double bytesPerOperation, Histogram nanos) {
        perSecond.add(operationsPerSecond);
        bytes.add(bytesPerOperation);
        latencies.add(nanos);
    }

    public Spread throughput() {
        return Spread.of(perSecond);
    }

    public double bytesPerOperation() {
        return Spread.of(bytes).median();
    }

    /** NaN where latency was not recorded. */
    public double latencyMillis(double percentile) {
        return latencies.getTotalCount() == 0 ? Double.NaN : latencies.getValueAtPercentile(percentile) / 1e6;
    }

    /** This throughput over the other's, taken round by round so that a slow minute affects both sides. */
    public Spread ratioTo(Series other) {
        return Spread.of(IntStream.range(0, perSecond.size())
                .mapToObj(round -> perSecond.get(round) / other.perSecond.get(round))
                .toList());
    }

    /** The median of the rounds, and the lowest and highest. */
    public record Spread(double median, double min, double max) {

        static Spread of(List<Double> values) {
            double[] sorted =
                    values.stream().mapToDouble(Double::doubleValue).sorted().toArray();
            int count = sorted.length;
            return new Spread((sorted[(count - 1) / 2] + sorted[count / 2]) / 2, sorted[0], sorted[count - 1]);
        }
    }
}
