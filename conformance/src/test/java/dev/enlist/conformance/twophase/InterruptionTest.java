package dev.enlist.conformance.twophase;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.Slow;
import dev.enlist.sql.Database;
import dev.enlist.test.Relay;
import dev.enlist.tx.PoolStarvationException;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionListener;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.TransactionTimeoutException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import reactor.core.Disposable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;

@Slow("it silences servers and waits for deadlines")
class InterruptionTest extends OnTwoServers {

    private static final Duration DEADLINE = Duration.ofSeconds(6);

    @Test
    void cancellingRollsBackUntilTheDecidingCommitIsSent() {
        for (ProtocolStep step : ProtocolStep.values()) {
            usePools(pg.relayedPool(1), other.relayedPool(1));
            Relay.Hold hold = step.hold(pg.relay(), other.relay());
            CompletableFuture<Boolean> committed = new CompletableFuture<>();
            Mono<Long> body = Transaction.current().flatMap(tx -> {
                tx.afterCommit(Mono.fromRunnable(() -> committed.complete(true)));
                tx.afterRollback(Mono.fromRunnable(() -> committed.complete(false)));
                return insertBoth(1);
            });
            Disposable subscription = distributed.run(body).subscribe();
            hold.awaitHeld();
            subscription.dispose();
            hold.release();

            boolean sent = step.committed || step == ProtocolStep.BEFORE_COMMIT;
            assertThat(await(committed)).as(step.name()).isEqualTo(sent);
            assertBothHave(sent ? new Integer[] {1} : new Integer[0]);
            pg.execute("delete from t");
            other.execute("delete from t");
        }
    }

    /** All steps side by side, as each has to wait for its deadline. */
    @Test
    void silenceAtAnyStepEndsSoonAfterTheDeadlineWithTheTrueOutcome() {
        List<Application> applications = new ArrayList<>();
        try (Stepped stepped = new Stepped(pg, other)) {
            List<CompletableFuture<Long>> running = new ArrayList<>();
            for (ProtocolStep step : ProtocolStep.values()) {
                Application application = new Application(path, stepped.urlA(step), stepped.urlB(step));
                applications.add(application);
                await(application.warmUp());
                running.add(application.insertBoth(step.ordinal(), DEADLINE).toFuture());
                stepped.awaitHeld(step);
            }
            for (ProtocolStep step : ProtocolStep.values()) {
                CompletableFuture<Long> result = running.get(step.ordinal());
                if (step.committed) {
                    assertThat(await(result)).as(step.name()).isEqualTo(1);
                } else {
                    assertThat(failureOf(result)).as(step.name()).isInstanceOf(TransactionTimeoutException.class);
                }
            }
            assertBothHave(Stepped.committedIds());
            pg.await("all connections to come back", () -> applications.stream().allMatch(it -> it.borrowed() == 0));
        } finally {
            applications.forEach(Application::close);
        }
    }

    @Test
    void cancellingStopsAPrepareThatWaitsForALock() {
        other.execute("create table late (id int unique deferrable initially deferred)");
        other.execute("begin", "insert into late values (13)");
        Disposable subscription = distributed
                .noTimeout()
                .run(insertBoth(1).then(b.sql("insert into late values (13)").update()))
                .subscribe();
        other.awaitLockWait();
        subscription.dispose();
        other.await(
                "the connections to come back",
                () -> poolB.getMetrics().orElseThrow().acquiredSize() == 0);
        other.execute("rollback");
        assertBothHave();
    }

    @Test
    void transactionsCancelledAtRandomAreOnBothOrNeither() {
        usePools(pg.pool(), other.pool());
        AtomicInteger open = new AtomicInteger();
        TransactionScope scope = distributed.listener(new TransactionListener() {
            @Override
            public void onBegin(Transaction transaction) {
                open.incrementAndGet();
            }

            @Override
            public void onCommit(Transaction transaction, Duration duration) {
                open.decrementAndGet();
            }

            @Override
            public void onRollback(Transaction transaction, Duration duration, Throwable cause) {
                open.decrementAndGet();
            }
        });
        Random random = new Random(7);
        await(Flux.range(0, 300)
                .flatMap(
                        id -> {
                            Sinks.Empty<Void> bodyDone = Sinks.empty();
                            Duration delay = Duration.ofNanos(1_000L << random.nextInt(17));
                            return scope.run(insertBoth(id).doOnNext(done -> bodyDone.tryEmitEmpty()))
                                    .takeUntilOther(bodyDone.asMono().then(Mono.delay(delay)));
                        },
                        4)
                .then());
        pg.await("every transaction to end", () -> open.get() == 0);
        assertBothHave(ids().toArray(Integer[]::new));
        assertThat(ids().size()).isLessThan(300);
    }

    @Test
    void aDeadlockAcrossServersEndsAtTheDeadline() {
        await(start(1));
        Sinks.Empty<Void> holdsA = Sinks.empty();
        Sinks.Empty<Void> holdsB = Sinks.empty();
        CompletableFuture<Long> patient = distributed
                .run(lock(a).doOnNext(done -> holdsA.tryEmitEmpty())
                        .then(holdsB.asMono())
                        .then(lock(b))
                        .then(insertBoth(2)))
                .toFuture();
        await(holdsA.asMono());
        CompletableFuture<Long> hasty = distributed
                .timeout(DEADLINE)
                .run(lock(b).doOnNext(done -> holdsB.tryEmitEmpty())
                        .then(lock(a))
                        .then(insertBoth(3)))
                .toFuture();
        pg.awaitLockWait();
        other.awaitLockWait();

        assertThat(failureOf(hasty)).isInstanceOf(TransactionTimeoutException.class);
        await(patient);
        assertBothHave(1, 2);
    }

    @Test
    void takingTwoPoolsInOppositeOrdersFailsOneAndLetsTheOtherFinish() {
        usePools(pg.pool(1), other.pool(1));
        Sinks.Empty<Void> holdsA = Sinks.empty();
        Sinks.Empty<Void> holdsB = Sinks.empty();
        Mono<Long> forward = insert(a, 1)
                .doOnNext(done -> holdsA.tryEmitEmpty())
                .then(holdsB.asMono())
                .then(insert(b, 1));
        Mono<Long> backward = insert(b, 2)
                .doOnNext(done -> holdsB.tryEmitEmpty())
                .then(holdsA.asMono())
                .then(insert(a, 2));

        List<Throwable> failures = await(Flux.just(forward, backward)
                .flatMap(body -> distributed
                        .noTimeout()
                        .run(body)
                        .then(Mono.<Throwable>empty())
                        .onErrorResume(Mono::just))
                .collectList());
        assertThat(failures).singleElement().isInstanceOf(PoolStarvationException.class);
        assertThat(failures.get(0)).hasMessageContaining("same order");
        assertBothHave(ids().get(0));
    }

    @Test
    void ofManyThatDoSoFewFail() {
        usePools(pg.pool(4), other.pool(4));

        List<Throwable> failures = await(Flux.range(0, 100)
                .flatMap(id -> distributed
                        .run(id % 2 == 0 ? insertBoth(id) : insert(b, id).then(insert(a, id)))
                        .then(Mono.<Throwable>empty())
                        .onErrorResume(Mono::just))
                .collectList());

        assertThat(failures).hasSizeLessThanOrEqualTo(2).allMatch(PoolStarvationException.class::isInstance);
        assertThat(otherIds()).isEqualTo(ids()).hasSize(100 - failures.size());
    }

    @Test
    void takingFullPoolsInTheSameOrderIsNoDeadlock() {
        usePools(pg.pool(2), other.pool(1));
        Mono<Long> slow = b.sql("select pg_sleep(0.15)").update();
        await(Flux.range(1, 4)
                .flatMap(id -> distributed.run(insertBoth(id).then(slow)))
                .then());
        assertBothHave(1, 2, 3, 4);
    }

    private static Mono<Long> lock(Database database) {
        return database.sql("update t set id = id where id = 1").update();
    }
}
