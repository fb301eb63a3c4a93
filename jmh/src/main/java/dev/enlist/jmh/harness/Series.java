package dev.enlist.jmh.harness;

import java.util.ArrayList;
import java.util.List;
import java.util.function.ToDoubleFunction;
import java.util.stream.IntStream;
import org.HdrHistogram.Histogram;

/** One contender's measurements in one scenario, one for each round. */
public final class Series {

    private final List<Sample> rounds = new ArrayList<>();
    private final Histogram latencies = new Histogram(2);

    public void add(Sample round) {
        rounds.add(round);
        latencies.add(round.latencies());
    }

    public Spread throughput() {
        return spread(Sample::perSecond);
    }

    public double bytesPerOperation() {
        return spread(Sample::bytes).median();
    }

    public double cpuMicrosPerOperation() {
        return spread(Sample::cpuMicros).median();
    }

    private Spread spread(ToDoubleFunction<Sample> figure) {
        return Spread.of(rounds.stream().mapToDouble(figure).toArray());
    }

    /** NaN where latency was not recorded. */
    public double latencyMillis(double percentile) {
        return latencies.getTotalCount() == 0 ? Double.NaN : latencies.getValueAtPercentile(percentile) / 1e6;
    }

    /** This throughput over the other's, taken round by round so that a slow minute affects both sides. */
    public Spread ratioTo(Series other) {
        return Spread.of(IntStream.range(0, rounds.size())
                .mapToDouble(round ->
                        rounds.get(round).perSecond() / other.rounds.get(round).perSecond())
                .toArray());
    }
}
