package dev.enlist.jmh.report;

import dev.enlist.jmh.harness.Scenario;
import dev.enlist.jmh.harness.Series;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;

/** A scenario's results, by contender. */
public record Measured(Scenario scenario, Map<String, Series> byContender) {

    Series of(String contender) {
        return Objects.requireNonNull(byContender.get(contender), contender);
    }

    static Optional<Measured> find(List<Measured> all, String id) {
        return all.stream().filter(it -> it.scenario.id().equals(id)).findFirst();
    }
}
