package dev.enlist.jmh;

import dev.enlist.jmh.contention.Contention;
import dev.enlist.jmh.contention.Outcome;
import dev.enlist.jmh.harness.Rounds;
import dev.enlist.jmh.harness.Scenario;
import dev.enlist.jmh.harness.Testbed;
import dev.enlist.jmh.overload.Overload;
import dev.enlist.jmh.queues.Queues;
import dev.enlist.jmh.report.Chart;
import dev.enlist.jmh.report.Measured;
import dev.enlist.jmh.report.Tables;
import dev.enlist.jmh.workloads.Names;
import dev.enlist.test.PostgresServer;
import dev.enlist.test.TestDatabase;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Runs the benchmarks on embedded PostgreSQL, and writes {@code results.md} and {@code throughput.svg}. */
public final class Benchmarks {

    private static final Rounds FULL = new Rounds(60, 15, Duration.ofMillis(300));

    private static final Rounds QUICK = new Rounds(2, 1, Duration.ofMillis(700));

    private static final String HOT_ROWS = "hot-rows";
    private static final String BYSTANDERS = "bystanders";
    private static final String OVERLOAD = "overload";
    private static final String OUTBOX = "outbox";

    private Benchmarks() {}

    /** Takes the output folder, then "full" or "quick" with any scenario ids after commas. */
    public static void main(String[] args) throws IOException {
        List<String> words = List.of(args[1].split(",", -1));
        List<String> only = words.subList(1, words.size());
        List<String> ids = Stream.concat(
                        Catalog.SCENARIOS.stream().map(Scenario::id), Stream.of(HOT_ROWS, BYSTANDERS, OVERLOAD, OUTBOX))
                .toList();
        if (!List.of("full", "quick").contains(words.get(0)) || !ids.containsAll(only)) {
            System.err.println(
                    "-Dbench=" + args[1] + " is not understood. Give full or quick, then after commas any of " + ids);
            System.exit(2);
        }
        boolean quick = words.get(0).equals("quick");
        Rounds rounds = quick ? QUICK : FULL;
        List<Measured> all = new ArrayList<>();
        StringBuilder tables = new StringBuilder();
        Duration length = quick ? Duration.ofMillis(900) : Duration.ofSeconds(6);
        try (PostgresServer server = settings().start();
                ChildJvms forks = new ChildJvms()) {
            for (Scenario scenario : Catalog.SCENARIOS) {
                if (only.isEmpty() || only.contains(scenario.id())) {
                    Optional<String> obstacle = scenario.workload().obstacle();
                    if (obstacle.isPresent()) {
                        String notice = "Skipped " + scenario.id() + ". " + obstacle.get();
                        System.out.println(notice);
                        tables.append('\n').append(notice).append('\n');
                    } else if (scenario.conditions() == Scenario.Conditions.TLS) {
                        try (PostgresServer encrypted = settings().tls().start()) {
                            all.add(measure(scenario, encrypted, rounds, forks));
                        }
                    } else {
                        all.add(measure(scenario, server, rounds, forks));
                    }
                }
            }
            if (only.isEmpty() || only.contains(HOT_ROWS)) {
                tables.append(table(
                        server,
                        "Retries on hot rows",
                        Outcome.HEADER,
                        database -> Contention.run(database, length).stream().map(Outcome::row)));
            }
            if (only.isEmpty() || only.contains(BYSTANDERS)) {
                tables.append(table(
                        server,
                        "Bystanders",
                        Outcome.HEADER,
                        database -> Contention.runWithBystanders(database, length).stream()
                                .map(Outcome::row)));
            }
            if (only.isEmpty() || only.contains(OVERLOAD)) {
                tables.append(table(
                        server,
                        "Overload",
                        Overload.HEADER,
                        database -> Overload.run(database, length.multipliedBy(2)).stream()
                                .map(Overload.Result::row)));
            }
        }
        if (only.isEmpty() || only.contains(OUTBOX)) {
            tables.append(Queues.run(quick ? Queues.QUICK : Queues.FULL));
        }
        Path folder = Files.createDirectories(Path.of(args[0]));
        String summary = "### Targets\n\n" + Tables.targets(all, Catalog.TARGETS) + "\n### The service\n\n"
                + Tables.beside(all, Catalog.SERVICE, Names.ENLIST) + "\n### Ten times the work\n\n"
                + Tables.growth(all, Catalog.GROWTH) + tables;
        Files.writeString(
                folder.resolve("results.md"),
                summary + "\n" + all.stream().map(Tables::scenario).collect(Collectors.joining("\n")));
        Files.writeString(folder.resolve("throughput.svg"), Chart.svg(all, Catalog.SERVICE));
        System.out.println(summary + "\nThe tables and the chart are in " + folder);
    }

    /** Background work is off, so that it cannot fall into one contender's turn. */
    private static PostgresServer.Builder settings() {
        return PostgresServer.builder()
                .setting("fsync", "on")
                .setting("synchronous_commit", "off")
                .setting("shared_buffers", "1GB")
                .setting("autovacuum", "off")
                .setting("max_wal_size", "8GB")
                .setting("checkpoint_timeout", "1h");
    }

    private static String table(
            PostgresServer server, String title, String header, Function<TestDatabase, Stream<String>> rows) {
        try (TestDatabase database = server.newDatabase()) {
            return rows.apply(database)
                    .collect(Collectors.joining("\n", "\n### " + title + "\n\n" + header + "\n", "\n"));
        }
    }

    private static Measured measure(Scenario scenario, PostgresServer server, Rounds rounds, ChildJvms forks) {
        try (TestDatabase database = server.newDatabase();
                Testbed bed = Testbed.of(database, scenario.conditions())) {
            scenario.workload().install(bed);
            bed.execute("checkpoint");
            Measured measured = new Measured(scenario, rounds.run(scenario, bed, forks));
            System.out.println(Tables.scenario(measured));
            return measured;
        }
    }
}
