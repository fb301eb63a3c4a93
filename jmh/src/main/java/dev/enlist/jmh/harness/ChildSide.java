package dev.enlist.jmh.harness;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.lang.management.ManagementFactory;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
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

/** What runs in a {@link ChildJvm}: one scenario after another, each with clients of its own. */
public final class ChildSide {

    private final BufferedReader orders = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    private long compiledMillis;

    private ChildSide() {}

    /** Obeys its input, and then ends the JVM. */
    @SuppressWarnings({"SystemExitOutsideMain", "CatchAndPrintStackTrace"}) // The clients' threads would keep it alive.
    public static void serve(List<Scenario> scenarios) {
        try {
            ChildSide side = new ChildSide();
            for (String[] order = side.next(); order[0].equals("begin"); order = side.next()) {
                String id = order[1];
                side.run(
                        scenarios.stream()
                                .filter(it -> it.id().equals(id))
                                .findFirst()
                                .orElseThrow(),
                        new Testbed(order[2], order[3], order[4], Integer.parseInt(order[5])));
                answer("");
            }
            System.exit(0);
        } catch (Throwable failure) {
            failure.printStackTrace();
            System.exit(1);
        }
    }

    private void run(Scenario scenario, Testbed bed) throws IOException, RunnerException {
        try (bed;
                Clients clients = new Clients(bed, scenario.conditions())) {
            Map<String, Operation> contenders = scenario.contenders(clients);
            answer("");
            for (String[] order = next(); order[0].equals("time"); order = next()) {
                Operation operation = Objects.requireNonNull(contenders.get(order[1]));
                answer(time(scenario, operation, bed, Duration.parse(order[2])).toLine());
            }
        }
    }

    private String[] next() throws IOException {
        return Objects.requireNonNullElse(orders.readLine(), "").split("\t", -1);
    }

    private static void answer(String line) {
        System.out.println(ChildJvm.ANSWER + line);
    }

    private Sample time(Scenario scenario, Operation operation, Testbed bed, Duration slice) throws RunnerException {
        try (Trial trial = new Trial(scenario, operation, bed)) {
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
            long before = compiledMillis;
            compiledMillis = ManagementFactory.getCompilationMXBean().getTotalCompilationTime();
            return new Sample(
                    result.getPrimaryResult().getScore() * scenario.burst(),
                    allocated == null ? Double.NaN : allocated.getScore() / scenario.burst(),
                    trial.cpuMicrosEach(),
                    compiledMillis - before,
                    trial.latencies());
        }
    }
}
