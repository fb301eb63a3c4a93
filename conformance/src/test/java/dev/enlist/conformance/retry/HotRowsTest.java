package dev.enlist.conformance.retry;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.retry.RetryPolicy;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.TransactionTimeoutException;
import java.time.Duration;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.IntFunction;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.test.scheduler.VirtualTimeScheduler;

/** Turn-taking against a real server and pool. */
class HotRowsTest extends Retrying {

    private final RetryPolicy defaults = RetryPolicy.onConflict().onRetry(events::add);

    private Mono<Long> increment(int id) {
        return read(id).flatMap(n -> write(id, n + 1));
    }

    private static void crowd(int clients, int transactions, IntFunction<Mono<?>> work) {
        await(Flux.range(0, transactions).flatMap(work::apply, clients).then());
    }

    @ParameterizedTest
    @EnumSource(names = {"SCOPE", "WRAP"})
    void sixtyFourClientsOnFourRowsAllSucceedAndTakeTurns(RetryForm form) {
        pg.execute("insert into c values (3, 0), (4, 0)");
        db = path.database(pg.pool(8));
        int[] rows = new Random(1).ints(256, 1, 5).toArray();

        crowd(64, rows.length, i -> form.run(SERIALIZABLE, defaults, increment(rows[i])));

        assertThat(pg.queryLong("select sum(n) from c")).isEqualTo(rows.length);
        assertThat(events).anyMatch(event -> event.delay().isZero());
    }

    @Test
    void transfersThatKeepDeadlockingAllSucceed() {
        crowd(8, 48, i -> REQUIRED.retry(defaults).run(add(1 + i % 2, 1).then(add(2 - i % 2, 1))));

        assertThat(counters()).containsExactly(48, 48);
    }

    @Test
    void randomCancellationsLeaveTheLineMovingAndNothingBorrowed() {
        TransactionScope scope = SERIALIZABLE.retry(defaults);
        AtomicInteger reported = new AtomicInteger();
        int[] millis = new Random(2).ints(300, 0, 60).toArray();

        crowd(
                32,
                millis.length,
                i -> scope.run(increment(1))
                        .doOnNext(updated -> reported.incrementAndGet())
                        .take(Duration.ofMillis(i % 3 == 0 ? PATIENCE.toMillis() : millis[i])));
        await(scope.run(increment(1)));

        assertThat(reported.get()).isGreaterThanOrEqualTo(100);
        assertThat(counters().get(0)).isGreaterThan(reported.get());
    }

    /** A policy with a line of width one for work that starts with a read. Its clock stands still: no turn lapses. */
    private RetryPolicy narrowed() {
        RetryPolicy policy = RetryPolicy.onConflict().maxAttempts(1).scheduler(VirtualTimeScheduler.create());
        for (int i = 0; i < 10; i++) {
            failureOf(SERIALIZABLE.retry(policy).run(losing(99)));
        }
        return policy;
    }

    @Test
    void aWaiterHoldsNoConnectionAndKeepsItsDeadline() {
        TransactionScope scope = SERIALIZABLE.retry(narrowed());
        CompletableFuture<Integer> inTurn = new CompletableFuture<>();
        CompletableFuture<Object> holder =
                scope.run(read(1).doOnNext(inTurn::complete).then(Mono.never())).toFuture();
        assertThat(inTurn).succeedsWithin(PATIENCE);
        CompletableFuture<Long> waiter = scope.run(increment(2)).toFuture();

        assertThat(failureOf(scope.timeout(Duration.ofMillis(300)).run(increment(2))))
                .isInstanceOf(TransactionTimeoutException.class);
        assertThat(pg.pool().getMetrics().orElseThrow().acquiredSize()).isEqualTo(1);
        assertThat(waiter).isNotDone();

        holder.cancel(false);
        assertThat(waiter).succeedsWithin(PATIENCE);
        assertThat(counters().get(1)).isEqualTo(1);
    }

    @Test
    void workInsideATurnOrOfAnotherKindDoesNotWaitForIt() {
        RetryPolicy policy = narrowed();
        TransactionScope scope = SERIALIZABLE.retry(policy);
        Mono<Void> hook = withTransaction(tx -> tx.afterCommit(scope.run(increment(2))));
        CompletableFuture<Void> inTurn = new CompletableFuture<>();
        CompletableFuture<Void> done = new CompletableFuture<>();

        CompletableFuture<Void> holder = scope.run(
                        read(1).then(APART.retry(policy).run(increment(2)))
                                .then(hook)
                                .doOnSuccess(inTurn::complete)
                                .then(Mono.fromFuture(done)))
                .toFuture();
        assertThat(inTurn).succeedsWithin(PATIENCE);
        await(scope.run(insert(1)));
        await(scope.named("report").run(read(1)));
        await(scope.readOnly().run(read(1)));
        done.complete(null);

        assertThat(holder).succeedsWithin(PATIENCE);
        assertThat(counters().get(1)).isEqualTo(2);
    }
}
