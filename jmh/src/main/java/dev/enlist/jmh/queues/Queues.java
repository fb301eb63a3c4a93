package dev.enlist.jmh.queues;

import dev.enlist.jmh.harness.Clients;
import dev.enlist.jmh.harness.Scenario;
import dev.enlist.jmh.harness.Spread;
import dev.enlist.jmh.harness.Testbed;
import dev.enlist.test.PostgresServer;
import dev.enlist.test.TestDatabase;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.function.DoubleSupplier;
import java.util.stream.IntStream;
import org.HdrHistogram.Histogram;

/** Measures the outbox beside db-scheduler, and against itself under hard conditions. */
public final class Queues {

    /**
     * How much to measure.
     *
     * @param jobs the size of an ordinary backlog. Ten times as many are blocked, and a large backlog has a hundred times.
     */
    public record Size(int jobs, int rounds) {}

    public static final Size FULL = new Size(10_000, 15);
    public static final Size QUICK = new Size(1_000, 1);

    private final Size size;
    private final TestDatabase database;
    private final Testbed bed;
    private final List<String> ratios = new ArrayList<>();
    private final List<String> latencies = new ArrayList<>();
    private String memory = "";

    private Queues(Size size, TestDatabase database, Testbed bed) {
        this.size = size;
        this.database = database;
        this.bed = bed;
    }

    /** Returns the tables, in Markdown. The server keeps autovacuum on, as a queue depends on it. */
    public static String run(Size size) {
        try (PostgresServer server = PostgresServer.builder()
                        .setting("fsync", "on")
                        .setting("shared_buffers", "1GB")
                        .setting("max_wal_size", "8GB")
                        .setting("checkpoint_timeout", "1h")
                        .start();
                TestDatabase database = server.newDatabase();
                Testbed bed = Testbed.of(database, Scenario.Conditions.LOOPBACK)) {
            bed.execute("create table effect (number int)");
            return new Queues(size, database, bed).measure();
        }
    }

    private String measure() {
        for (boolean durable : List.of(false, true)) {
            try (Clients clients = new Clients(bed, durable, -1)) {
                String commits = durable ? "durable commits" : "synchronous_commit off";
                OutboxQueue outbox = new OutboxQueue(bed, clients.enlist);
                JobQueue.Stored peer = bestOf(List.of(
                        new SchedulerQueue(bed, clients.jdbc, 8, 20),
                        new SchedulerQueue(bed, clients.jdbc, 8, 100),
                        new SchedulerQueue(bed, clients.jdbc, 20, 20),
                        new SchedulerQueue(bed, clients.jdbc, 20, 100)));
                for (int i = 0; i < size.rounds; i++) {
                    var unused = ordinary(outbox);
                }
                compare(commits, peer.name(), size.rounds, () -> ordinary(outbox), () -> ordinary(peer));
                JobQueue bare = new NoQueue(clients.enlist);
                compare(
                        commits + ", and no queue",
                        peer.name(),
                        size.rounds,
                        () -> ordinary(bare),
                        () -> ordinary(peer));
                latency(commits, outbox);
                latency(commits, peer);
                if (!durable) {
                    hardConditions(outbox);
                }
            }
        }
        return "\n### The outbox\n\n| Enlist with | Against | Jobs a second | The other's | Ratio | Range |\n"
                + "|---|---|--:|--:|--:|---|\n" + String.join("\n", ratios) + "\n\n" + memory
                + "\n\n| From commit to handler | With | Median ms | p99 ms |\n|---|---|--:|--:|\n"
                + String.join("\n", latencies) + "\n";
    }

    /** Each setting runs twice, so the first ones also warm the library up. */
    private JobQueue.Stored bestOf(List<JobQueue.Stored> settings) {
        settings.forEach(this::ordinary);
        double[] rates = settings.stream().mapToDouble(this::ordinary).toArray();
        return settings.get(IntStream.range(0, rates.length)
                .boxed()
                .max(Comparator.comparingDouble(i -> rates[i]))
                .orElseThrow());
    }

    private double ordinary(JobQueue queue) {
        queue.fill(size.jobs);
        return Drain.rate(bed, queue, size.jobs);
    }

    private void hardConditions(OutboxQueue outbox) {
        String plain = "Enlist with a backlog of " + size.jobs;
        DoubleSupplier ordinary = () -> ordinary(outbox);
        compare(10 * size.jobs + " blocked messages", plain, size.rounds, () -> behindBlocked(outbox), ordinary);
        DoubleSupplier median = () -> Spread.of(IntStream.range(0, size.rounds)
                        .mapToDouble(i -> ordinary(outbox))
                        .toArray())
                .median();
        compare("a backlog of " + 100 * size.jobs, plain, 1, () -> large(outbox), median);
        compare(
                "a long transaction, and a backlog of " + 100 * size.jobs,
                plain,
                1,
                () -> besideLongTransaction(outbox),
                median);
    }

    private double behindBlocked(OutboxQueue outbox) {
        outbox.fillBehindBlocked(size.jobs, 10 * size.jobs);
        return Drain.rate(bed, outbox, size.jobs);
    }

    private double large(OutboxQueue outbox) {
        double[] heap = new double[2];
        outbox.fill(size.jobs);
        var unused = Drain.rate(bed, outbox, size.jobs, () -> heap[0] = Drain.liveHeap());
        outbox.fill(100 * size.jobs);
        double rate = Drain.rate(bed, outbox, 100 * size.jobs, () -> heap[1] = Drain.liveHeap());
        memory = String.format(
                Locale.ROOT,
                "The live heap is %.1f MB halfway through the ordinary backlog, and %.1f MB halfway through the large one.",
                heap[0],
                heap[1]);
        return rate;
    }

    private double besideLongTransaction(OutboxQueue outbox) {
        outbox.fill(100 * size.jobs);
        database.execute("begin isolation level repeatable read", "select 1");
        try {
            return Drain.rate(bed, outbox, 100 * size.jobs);
        } finally {
            database.execute("rollback");
        }
    }

    private void compare(String work, String against, int rounds, DoubleSupplier ours, DoubleSupplier theirs) {
        double[] our = new double[rounds];
        double[] their = new double[rounds];
        for (int i = 0; i < rounds; i++) {
            // Neither always goes first.
            if (i % 2 == 0) {
                our[i] = ours.getAsDouble();
                their[i] = theirs.getAsDouble();
            } else {
                their[i] = theirs.getAsDouble();
                our[i] = ours.getAsDouble();
            }
        }
        Spread ratio = Spread.of(
                IntStream.range(0, rounds).mapToDouble(i -> our[i] / their[i]).toArray());
        ratios.add(String.format(
                Locale.ROOT,
                "| %s | %s | %,.0f | %,.0f | %.2f | %.2f to %.2f |",
                work,
                against,
                Spread.of(our).median(),
                Spread.of(their).median(),
                ratio.median(),
                ratio.low(),
                ratio.high()));
    }

    private void latency(String commits, JobQueue.Stored queue) {
        Histogram nanos = Drain.latencies(bed, queue, size.jobs * 3 / 20);
        latencies.add(String.format(
                Locale.ROOT,
                "| %s | %s | %.2f | %.2f |",
                queue.name(),
                commits,
                nanos.getValueAtPercentile(50) / 1e6,
                nanos.getValueAtPercentile(99) / 1e6));
    }
}
