package dev.enlist.jmh.harness;

import dev.enlist.test.TestDatabase;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.profile.GCProfiler;
import org.openjdk.jmh.results.RunResult;
import org.openjdk.jmh.runner.Runner;
import org.openjdk.jmh.runner.RunnerException;
import org.openjdk.jmh.runner.options.OptionsBuilder;
import org.openjdk.jmh.runner.options.TimeValue;
import org.openjdk.jmh.runner.options.VerboseMode;

/**
 * Measures a scenario's contenders in turn, round after round. They share one JVM, unlike JMH's usual forks: on a small
 * machine that also runs the server, drift between minutes is larger than anything forking would remove.
 *
 * @param warmUps rounds that are not recorded
 * @param slice each contender's time in a round
 */
public record Rounds(int warmUps, int measured, Duration slice) {

    /** Each contender's series, in the workload's order. */
    public Map<String, Series> run(Scenario scenario, TestDatabase database) {
        Map<String, Series> results = new LinkedHashMap<>();
        try (Clients clients = connect(scenario, database)) {
            List<Map.Entry<String, Operation>> contenders = contenders(scenario, clients);
            contenders.forEach(contender -> results.put(contender.getKey(), new Series()));
            for (int round = -warmUps; round < measured; round++) {
                for (Map.Entry<String, Operation> contender : contenders) {
                    Series series = round < 0 ? new Series() : Objects.requireNonNull(results.get(contender.getKey()));
                    measure(scenario, contender.getValue(), database, series);
                }
                // No contender always follows the same one.
                Collections.reverse(contenders);
            }
        }
        return results;
    }

    public static Clients connect(Scenario scenario, TestDatabase database) {
        int port = database.server().port();
        if (scenario.conditions() == Scenario.Conditions.DELAYED) {
            database.relay().delay(Duration.ofMillis(1));
            port = database.relay().port();
        }
        return new Clients(database, port, scenario.conditions() == Scenario.Conditions.DURABLE);
    }

    public static List<Map.Entry<String, Operation>> contenders(Scenario scenario, Clients clients) {
        List<Map.Entry<String, Operation>> chosen =
                new ArrayList<>(scenario.workload().contenders(clients).entrySet());
        chosen.removeIf(it -> !scenario.only().isEmpty() && !scenario.only().contains(it.getKey()));
        return chosen;
    }

    private void measure(Scenario scenario, Operation operation, TestDatabase database, Series series) {
        try (Trial trial = new Trial(scenario, operation, database)) {
            TrialBenchmark.CURRENT.set(trial);
            RunResult result = new Runner(new OptionsBuilder()
                            .include(TrialBenchmark.class.getName())
                            .mode(Mode.Throughput)
                            .forks(0)
                            .warmupIterations(0)
                            .measurementIterations(1)
                            .measurementTime(TimeValue.milliseconds(slice.toMillis()))
                            .addProfiler(GCProfiler.class)
                            .shouldFailOnError(true)
                            .verbosity(VerboseMode.SILENT)
                            .build())
                    .runSingle();
            var allocated = result.getSecondaryResults().get("gc.alloc.rate.norm");
            series.add(
                    result.getPrimaryResult().getScore() * scenario.burst(),
                    allocated == null ? Double.NaN : allocated.getScore() / scenario.burst(),
                    trial.latencies());
        } catch (RunnerException failure) {
            throw new IllegalStateException("A contender failed in " + scenario.id(), failure);
        }
    }
}
