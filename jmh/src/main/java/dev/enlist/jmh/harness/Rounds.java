package dev.enlist.jmh.harness;

import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;

/**
 * Measures a scenario's contenders in turn, round after round, each in its library's JVM. JMH's own forks run one after
 * another, and on a small machine that also runs the server, drift between minutes is larger than many a gap.
 *
 * @param mostWarmUps how many seconds a contender may run first, for its JIT to finish
 * @param slice each contender's time in a round
 */
public record Rounds(int mostWarmUps, int measured, Duration slice) {

    private static final Duration WARM_UP = Duration.ofSeconds(1);
    private static final long SETTLED_MILLIS = 120;

    /** A compilation counts only when it ends, so one quiet second may be the middle of a long one. */
    private static final int QUIET_SECONDS = 2;

    /** Each contender's series, in the workload's order. */
    public Map<String, Series> run(Scenario scenario, Testbed bed, Function<String, ChildJvm> forkOfContender) {
        scenario.workload().obstacle().ifPresent(obstacle -> {
            throw new IllegalStateException(obstacle);
        });
        Map<String, Series> results = new LinkedHashMap<>();
        try (Clients clients = new Clients(bed, scenario.conditions())) {
            scenario.contenders(clients).keySet().forEach(name -> results.put(name, new Series()));
        }
        List<ChildJvm> forks =
                results.keySet().stream().map(forkOfContender).distinct().toList();
        forks.forEach(fork -> fork.begin(scenario, bed));
        results.keySet().forEach(name -> warmUp(scenario.workload(), name, forkOfContender.apply(name)));
        List<Map.Entry<String, Series>> order = new ArrayList<>(results.entrySet());
        for (int round = 0; round < measured; round++) {
            order.forEach(
                    it -> it.getValue().add(forkOfContender.apply(it.getKey()).time(it.getKey(), slice)));
            // No contender always follows the same one.
            Collections.reverse(order);
        }
        forks.forEach(ChildJvm::end);
        return results;
    }

    private void warmUp(Workload workload, String contender, ChildJvm fork) {
        int most = Math.min(mostWarmUps, workload.mostWarmUps(fork.meets(contender, workload)));
        int quiet = 0;
        for (int second = 0; second < most && quiet < QUIET_SECONDS; second++) {
            quiet = fork.time(contender, WARM_UP).compiledMillis() < SETTLED_MILLIS ? quiet + 1 : 0;
        }
    }
}
