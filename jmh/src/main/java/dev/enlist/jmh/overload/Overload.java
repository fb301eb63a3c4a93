package dev.enlist.jmh.overload;

import dev.enlist.jmh.harness.Clients;
import dev.enlist.jmh.harness.Scenario;
import dev.enlist.jmh.harness.Testbed;
import dev.enlist.jmh.workloads.Names;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.TransactionScope;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Function;
import java.util.stream.Stream;
import org.HdrHistogram.Histogram;
import org.HdrHistogram.SynchronizedHistogram;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/**
 * An open loop: transactions arrive ten times as fast as the pool can serve them, and each caller gives up after 500 ms.
 * The work is a sleep on the server, so the capacity is known and the processors are not the limit.
 */
public final class Overload {

    private static final long WORK_MILLIS = 50;
    private static final String WORK = "select pg_sleep(" + WORK_MILLIS / 1e3 + ")::text";
    private static final long CAPACITY_PER_SECOND = Clients.POOL_SIZE * 1_000L / WORK_MILLIS;
    private static final long GAP_NANOS = TimeUnit.SECONDS.toNanos(1) / (10 * CAPACITY_PER_SECOND);
    private static final Duration TIMEOUT = Duration.ofMillis(500);

    /** What someone who knows the work and the timeout would allow: a queue that drains in half of it. */
    private static final int TUNED_WAITERS = (int) (CAPACITY_PER_SECOND * TIMEOUT.toMillis() / 2_000);

    /** The head of a Markdown table of {@link Result#row}s. */
    public static final String HEADER = "| Contender | Work done | p50 ms | p99 ms |\n|---|--:|--:|--:|";

    /**
     * What one contender achieved.
     *
     * @param done the calls that succeeded while arrivals lasted, as a share of what the pool could serve in that time
     * @param p50Millis of those calls, as is the other
     */
    public record Result(String contender, double done, double p50Millis, double p99Millis) {
        /** This result as a row of the table. */
        public String row() {
            return String.format(
                    Locale.ROOT, "| %s | %.0f%% | %.0f | %.0f |", contender, 100 * done, p50Millis, p99Millis);
        }
    }

    private record Contender(String name, int maxWaiters, Function<Clients, Mono<?>> call) {}

    private Overload() {}

    /** Overloads each contender for the duration, on pools of its own. */
    public static List<Result> run(TestDatabase database, Duration length) {
        String tuned = ", at most " + TUNED_WAITERS + " waiters";
        return Stream.of(
                        new Contender(Names.ENLIST, -1, Overload::enlist),
                        new Contender(Names.SPRING, -1, Overload::spring),
                        new Contender(Names.VERTX, -1, Overload::vertx),
                        new Contender(Names.SPRING + tuned, TUNED_WAITERS, Overload::spring),
                        new Contender(Names.VERTX + tuned, TUNED_WAITERS, Overload::vertx))
                .map(contender -> measure(contender, database, length))
                .toList();
    }

    private static Mono<?> enlist(Clients clients) {
        return TransactionScope.required().run(clients.enlist.sql(WORK).update());
    }

    private static Mono<?> spring(Clients clients) {
        return clients.springTransactions.transactional(clients.spring.sql(WORK).then());
    }

    private static Mono<?> vertx(Clients clients) {
        return Mono.fromCompletionStage(() -> clients.vertxPool
                .withTransaction(connection -> connection.preparedQuery(WORK).execute())
                .toCompletionStage());
    }

    private static Result measure(Contender contender, TestDatabase database, Duration length) {
        Histogram latencies = new SynchronizedHistogram(2);
        try (Testbed bed = Testbed.of(database, Scenario.Conditions.LOOPBACK);
                Clients clients = new Clients(bed, false, contender.maxWaiters)) {
            Mono<?> call = contender.call.apply(clients);
            Flux.range(0, 10 * Clients.POOL_SIZE)
                    .flatMap(i -> call, Clients.POOL_SIZE)
                    .blockLast();
            long start = System.nanoTime();
            long end = start + length.toNanos();
            for (long due = start; due - end < 0; due += GAP_NANOS) {
                LockSupport.parkNanos(due - System.nanoTime());
                long arrived = due;
                call.timeout(TIMEOUT).subscribe(null, refused -> {}, () -> {
                    long now = System.nanoTime();
                    if (now - end < 0) {
                        latencies.recordValue(now - arrived);
                    }
                });
            }
            Mono.delay(TIMEOUT.multipliedBy(2)).block();
        }
        return new Result(
                contender.name,
                latencies.getTotalCount() * 1e3 / (CAPACITY_PER_SECOND * length.toMillis()),
                latencies.getValueAtPercentile(50) / 1e6,
                latencies.getValueAtPercentile(99) / 1e6);
    }
}
