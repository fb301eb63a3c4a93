package dev.enlist.jmh.contention;

import dev.enlist.retry.RetriesExhaustedException;
import dev.enlist.retry.RetryPolicy;
import dev.enlist.sql.Database;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.TransactionTimeoutException;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.spi.IsolationLevel;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import java.util.stream.Stream;
import reactor.core.Exceptions;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.retry.Retry;

/**
 * A closed loop of 64 clients, each reading one of 4 rows and writing it back plus one, under SERIALIZABLE. Only the
 * retry strategy differs between contenders. After each round the rows must add up to the commits that were reported.
 *
 * <p>Read p99 together with the maximum and the fairness. In a closed loop, a strategy that puts most clients to sleep
 * for seconds has a fine p99, because the few that stay awake supply nearly all the samples.
 */
public final class Contention {

    private static final int CLIENTS = 64;
    private static final int ROWS = 4;
    private static final int BYSTANDERS = 4;
    private static final int POOL_SIZE = 16;
    private static final int ROUNDS = 3;

    /** Pairs of first and longest backoff, in milliseconds. */
    private static final int[][] GRID = {
        {1, 10}, {1, 100}, {1, 1_000}, {5, 50}, {5, 1_000}, {20, 50}, {20, 200}, {50, 100}, {100, 1_000}
    };

    /** @param namesBystanders whether their scope has a name of its own, so that the policy need not tell them apart */
    record Contender(String name, Retry retry, boolean namesBystanders) {
        Contender(String name, Retry retry) {
            this(name, retry, false);
        }
    }

    private final TestDatabase server;
    private final Database db;
    private final int bystanders;

    private Contention(TestDatabase server, Database db, int bystanders) {
        this.bystanders = bystanders;
        this.server = server;
        this.db = db;
    }

    /**
     * Measures Enlist's default policy, which is the first outcome, the same without turns, and Reactor's backoff over
     * a grid of tunings. It blocks for about 14 times the duration, plus the time that each round's stragglers take.
     *
     * @param perContender split over three interleaved rounds
     * @throws IllegalStateException if an update was lost or applied twice
     */
    public static List<Outcome> run(TestDatabase database, Duration perContender) {
        return run(database, perContender, contenders());
    }

    /**
     * Measures the default policy and the same without turns, while a few more clients run the same SQL, each on a row of
     * its own. Each strategy has two outcomes: that of the hot rows, and that of these bystanders. A third strategy
     * gives them a scope of another name, which shows what they cost the hot rows just by using the processors.
     */
    public static List<Outcome> runWithBystanders(TestDatabase database, Duration perContender) {
        List<Contender> three = new ArrayList<>(contenders().subList(0, 2));
        three.add(new Contender("Enlist onConflict(), named apart", RetryPolicy.onConflict(), true));
        return run(database, perContender, three, BYSTANDERS);
    }

    static List<Contender> contenders() {
        List<Contender> all = new ArrayList<>();
        all.add(new Contender("Enlist onConflict()", RetryPolicy.onConflict()));
        all.add(new Contender(
                "Enlist onConflict().noTurns()", RetryPolicy.onConflict().noTurns()));
        for (int[] tuning : GRID) {
            // Unlimited attempts: giving up would shorten the peer's tail by dropping work.
            all.add(new Contender(
                    "Retry.backoff " + tuning[0] + " to " + tuning[1] + " ms",
                    Retry.backoff(Long.MAX_VALUE, Duration.ofMillis(tuning[0]))
                            .maxBackoff(Duration.ofMillis(tuning[1]))
                            .jitter(1)
                            .filter(Contention::isConflict)));
        }
        return all;
    }

    static List<Outcome> run(TestDatabase database, Duration perContender, List<Contender> contenders) {
        return run(database, perContender, contenders, 0);
    }

    private static List<Outcome> run(
            TestDatabase database, Duration perContender, List<Contender> contenders, int bystanders) {
        database.execute("create table hot (id int primary key, n bigint not null)");
        ConnectionPool pool = database.pool(POOL_SIZE + bystanders);
        return new Contention(database, Database.of(pool), bystanders)
                .measure(contenders, perContender.dividedBy(ROUNDS));
    }

    private record Tallies(Tally hot, Tally apart) {
        long commits() {
            return hot.commits() + apart.commits();
        }
    }

    private Tallies tallies() {
        return new Tallies(new Tally(CLIENTS), new Tally(bystanders));
    }

    private Stream<Outcome> outcomes(String name, Tallies tallies) {
        return bystanders == 0
                ? Stream.of(tallies.hot.outcome(name))
                : Stream.of(tallies.hot.outcome(name + ", hot rows"), tallies.apart.outcome(name + ", bystanders"));
    }

    private List<Outcome> measure(List<Contender> contenders, Duration length) {
        contenders.forEach(contender -> round(contender, length, tallies()));
        List<Tallies> tallies = contenders.stream().map(it -> tallies()).toList();
        List<Integer> order = new ArrayList<>();
        for (int i = 0; i < contenders.size(); i++) {
            order.add(i);
        }
        for (int round = 0; round < ROUNDS; round++) {
            order.forEach(i -> round(contenders.get(i), length, tallies.get(i)));
            Collections.rotate(order, Math.max(1, order.size() / ROUNDS));
        }
        return order.stream()
                .sorted()
                .flatMap(i -> outcomes(contenders.get(i).name(), tallies.get(i)))
                .toList();
    }

    private void round(Contender contender, Duration length, Tallies tally) {
        // No contender inherits another's dead row versions.
        server.execute(
                "truncate hot", "insert into hot select id, 0 from generate_series(1, " + (ROWS + bystanders) + ") id");
        TransactionScope scope = TransactionScope.required()
                .isolation(IsolationLevel.SERIALIZABLE)
                .retry(contender.retry());
        TransactionScope apart = contender.namesBystanders() ? scope.named("bystanders") : scope;
        long before = tally.commits();
        long end = System.nanoTime() + length.toNanos();
        Flux.range(0, CLIENTS + bystanders)
                .flatMap(
                        client -> Mono.defer(() -> client < CLIENTS
                                        ? transaction(
                                                scope,
                                                client,
                                                1 + ThreadLocalRandom.current().nextInt(ROWS),
                                                end,
                                                tally.hot)
                                        : transaction(
                                                apart, client - CLIENTS, 1 + ROWS + client - CLIENTS, end, tally.apart))
                                .repeat(() -> System.nanoTime() - end < 0),
                        CLIENTS + bystanders)
                .blockLast();
        tally.hot.measured(length.toNanos());
        tally.apart.measured(length.toNanos());
        long stored = server.queryLong("select sum(n)::bigint from hot");
        if (stored != tally.commits() - before) {
            throw new IllegalStateException(contender.name() + " reported " + (tally.commits() - before)
                    + " commits, but the rows add up to " + stored + ".");
        }
    }

    private Mono<Void> transaction(TransactionScope scope, int client, int id, long end, Tally tally) {
        Mono<Long> increment = db.sql("select n from hot where id = :id")
                .bind("id", id)
                .mapTo(Long.class)
                .one()
                .flatMap(n -> db.sql("update hot set n = :n where id = :id")
                        .bind("n", n + 1)
                        .bind("id", id)
                        .update())
                .doFirst(tally::attempt);
        long start = System.nanoTime();
        return scope.run(increment)
                .thenReturn(true)
                .onErrorReturn(Contention::isGivingUp, false)
                .doOnNext(committed -> {
                    long now = System.nanoTime();
                    tally.finished(client, now - start, committed, now - end < 0);
                })
                .then();
    }

    private static boolean isConflict(Throwable error) {
        return SqlFailure.of(error).filter(SqlFailure::isConflict).isPresent();
    }

    private static boolean isGivingUp(Throwable error) {
        return error instanceof RetriesExhaustedException
                || error instanceof TransactionTimeoutException
                || Exceptions.isRetryExhausted(error);
    }
}
