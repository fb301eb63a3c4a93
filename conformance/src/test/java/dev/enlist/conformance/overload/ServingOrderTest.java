package dev.enlist.conformance.overload;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.Slow;
import dev.enlist.sql.Database;
import dev.enlist.tx.PoolStarvationException;
import dev.enlist.tx.ReplicaRouter;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.spi.Connection;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeoutException;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.r2dbc.core.DatabaseClient;
import reactor.core.Disposable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.scheduler.Schedulers;

/** Who gets a busy pool's next connection. */
class ServingOrderTest extends WithPools {

    private static final TransactionScope INNER = TransactionScope.requiresNew();

    private final List<String> served = new CopyOnWriteArrayList<>();

    private CompletableFuture<Integer> call(String name) {
        return REQUIRED.run(read(db).doOnNext(one -> served.add(name))).toFuture();
    }

    private void giveUpAfter(Duration patience) {
        assertThat(failureOf(read(db).timeout(patience))).isInstanceOf(TimeoutException.class);
    }

    private void serve(Runnable free, List<CompletableFuture<Integer>> calls) {
        free.run();
        calls.forEach(call -> assertThat(call).succeedsWithin(PATIENCE));
    }

    @Test
    void theOldestWhileNobodyGivesUp() {
        usePool(1);
        Runnable free = occupy(db, 1);
        List<String> names = IntStream.range(0, 50).mapToObj(Integer::toString).toList();

        serve(free, names.stream().map(this::call).toList());

        assertThat(served).isEqualTo(names);
    }

    @Test
    @Slow("it waits for callers to give up")
    void theNewestWhileOthersGiveUpButFirstWhoeverHasOutwaitedThem() {
        usePool(1);
        Runnable free = occupy(db, 1);
        CompletableFuture<Integer> patient = call("patient");
        giveUpAfter(Duration.ofSeconds(1));
        giveUpAfter(Duration.ofSeconds(1));
        giveUpAfter(Duration.ofSeconds(1));

        serve(free, List.of(patient, call("a"), call("b"), call("c")));

        assertThat(served).containsExactly("patient", "c", "b", "a");
    }

    private List<Throwable> failuresOf(int count, IntFunction<Mono<?>> transaction) {
        return await(Flux.range(0, count)
                .flatMap(i -> transaction.apply(i).then(Mono.<Throwable>empty()).onErrorResume(Mono::just), count)
                .collectList());
    }

    @ParameterizedTest
    @ValueSource(ints = {1, 2})
    void innerTransactionsSoThatFewStarve(int levels) {
        usePool(10);

        List<Throwable> failures = failuresOf(200, i -> {
            Mono<Long> work = insert(1_000 + i);
            for (int level = 1; level < levels; level++) {
                work = read(db).then(INNER.run(work));
            }
            return REQUIRED.run(insert(i).then(INNER.run(work)));
        });

        assertThat(failures).hasSizeLessThanOrEqualTo(levels).allMatch(PoolStarvationException.class::isInstance);
        assertThat(ids()).hasSize(2 * (200 - failures.size()));
    }

    @Test
    void likewiseOnAPoolThatLimitsItsWaiters() {
        usePool(4, options -> options.customizer(builder -> builder.maxPendingAcquire(1_000)));

        assertThat(failuresOf(30, i -> REQUIRED.run(insert(i).then(INNER.run(read(db))))))
                .hasSizeLessThanOrEqualTo(1);
    }

    @Test
    @Slow("it waits for a standstill to be noticed")
    void likewiseWhereAnotherUserHoldsAConnectionForGood() {
        Connection listening = await(usePool(5).create());

        List<Throwable> failures = failuresOf(
                30, i -> REQUIRED.timeout(Duration.ofSeconds(30)).run(insert(i).then(INNER.run(read(db)))));

        await(Mono.from(listening.close()));
        assertThat(failures).hasSizeLessThanOrEqualTo(2).allMatch(PoolStarvationException.class::isInstance);
    }

    @Test
    void andWhoseLineIsFullOfOuterOnes() {
        usePool(2, options -> options.customizer(builder -> builder.maxPendingAcquire(1)));
        Mono<Integer> threeDeep = REQUIRED.run(read(db).then(INNER.run(read(db).then(INNER.run(read(db))))));
        assertThat(failureOf(threeDeep)).isInstanceOf(PoolStarvationException.class);
        CompletableFuture<CompletableFuture<Integer>> shutOut = new CompletableFuture<>();

        await(REQUIRED.run(read(db).publishOn(Schedulers.boundedElastic())
                .doOnNext(one -> shutOut.complete(call("outer")))
                .then(INNER.run(read(db)))));

        assertThat(shutOut.join()).succeedsWithin(PATIENCE);
    }

    @Test
    @Slow("it keeps a pool waiting for longer than a standstill takes to be noticed")
    void aSlowInnerTransactionStarvesNobody() {
        usePool(8);
        Mono<Long> slow = db.sql("select pg_sleep(7)").update();

        assertThat(failuresOf(
                        7,
                        i -> REQUIRED.run(read(db).delayElement(Duration.ofMillis(300 * Math.min(i, 1)))
                                .then(INNER.run(i == 0 ? slow : insert(i))))))
                .isEmpty();
    }

    @Test
    void likewiseOnTwoPoolsTakenInOppositeOrders() {
        List<Database> both = List.of(path.database(pg.pool(4)), path.database(pg.pool(4)));

        List<Throwable> failures = failuresOf(
                200,
                i -> REQUIRED.run(insert(both.get(i % 2), i).then(INNER.run(insert(both.get(1 - i % 2), 1_000 + i)))));

        assertThat(failures).hasSizeLessThanOrEqualTo(2).allMatch(PoolStarvationException.class::isInstance);
        assertThat(ids()).hasSize(2 * (200 - failures.size()));
    }

    @Test
    @Slow("it waits for the kept connection to be given up")
    void theRoomThatWasKeptForThemIsLentAgain() {
        usePool(2);
        Mono<Integer> threeDeep = REQUIRED.run(read(db).then(INNER.run(read(db).then(INNER.run(read(db))))));
        assertThat(failureOf(threeDeep)).isInstanceOf(PoolStarvationException.class);

        occupy(db, 2).run();
    }

    @Test
    @Slow("it waits for the kept connection to be given up")
    void alsoWhileInnerWorkGoesOnComing() {
        usePool(3);
        Mono<Integer> tooDeep = read(db);
        for (int level = 0; level < 4; level++) {
            tooDeep = INNER.run(read(db).then(tooDeep));
        }
        assertThat(failureOf(tooDeep)).isInstanceOf(PoolStarvationException.class);
        Disposable renewing = REQUIRED.noTimeout()
                .run(read(db).thenMany(INNER.run(read(db))
                                .delayElement(Duration.ofMillis(100))
                                .repeat())
                        .then())
                .subscribe();

        Runnable free = occupy(db, 1);

        renewing.dispose();
        free.run();
    }

    @Test
    void aWrapperThatGivesUpOnARouterCostsNoRoom() {
        ConnectionPool pool = usePool(1);
        ReplicaRouter router = ReplicaRouter.of(pool);
        Database impatient =
                path.database(wrapping(router, () -> Mono.from(router.create()).timeout(Duration.ofMillis(50))));
        Runnable free = occupy(db, 1);

        assertThat(failureOf(read(impatient))).isInstanceOf(TimeoutException.class);

        free.run();
        assertThat(await(read(db))).isOne();
    }

    @Test
    void aWrapperThatLendsFromElsewhereIsNotHeldToThePoolThatItShows() {
        ConnectionPool larger = pg.pool(3);

        occupy(path.database(wrapping(pg.pool(1), larger::create)), 3).run();

        assertThat(larger.getMetrics().orElseThrow().allocatedSize()).isEqualTo(3);
    }

    @Test
    void otherUsersOfThePoolAreServedBesideOurs() {
        ConnectionPool pool = usePool(2);
        Mono<Void> others = DatabaseClient.create(pool).sql("select 1").then();

        assertThat(failuresOf(600, i -> i % 2 == 0 ? others : REQUIRED.run(insert(i))))
                .isEmpty();
        assertThat(ids()).hasSize(300);
    }

    @Test
    void maxAcquireTimeFailsAWaiterAsThePoolFailsItsOwn() {
        Duration limit = Duration.ofMillis(100);
        ConnectionPool pool =
                usePool(1, options -> options.maxAcquireTime(limit).acquireRetry(3));
        Connection warm = await(pool.create().retry());
        await(Mono.from(warm.close()));
        Runnable free = occupy(db, 1);
        Throwable pools = failureOf(pool.create());

        long start = System.nanoTime();
        assertThat(failuresOf(
                        50, i -> i % 2 == 0 ? read(db) : REQUIRED.noTimeout().run(read(db))))
                .hasSize(50)
                .allSatisfy(ours -> assertThat(ours).hasSameClassAs(pools).hasMessage(pools.getMessage()));

        assertThat(Duration.ofNanos(System.nanoTime() - start)).isGreaterThanOrEqualTo(limit.multipliedBy(4));
        free.run();
    }

    @Test
    void aPoolThatLimitsItsOwnQueueStillRefuses() {
        usePool(1, options -> options.customizer(builder -> builder.maxPendingAcquire(1)));
        Runnable free = occupy(db, 1);
        CompletableFuture<Integer> first = call("first");

        assertThat(failureOf(read(db))).hasMessageContaining("Pending acquire queue");

        serve(free, List.of(first));
    }

    @Test
    void closingThePoolFailsItsWaiters() {
        ConnectionPool pool = usePool(1);
        Runnable free = occupy(db, 1);
        CompletableFuture<Integer> waiter = call("waiter");

        await(pool.disposeLater());

        assertThat(failureOf(Mono.fromFuture(waiter))).hasMessageContaining("shut down");
        free.run();
    }
}
