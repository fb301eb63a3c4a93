package dev.enlist.conformance.retry;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.retry.RetriesExhaustedException;
import dev.enlist.retry.RetryPolicy;
import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.TransactionTimeoutException;
import io.r2dbc.spi.IsolationLevel;
import io.r2dbc.spi.R2dbcException;
import java.time.Duration;
import java.util.ConcurrentModificationException;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.IntFunction;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import reactor.core.publisher.Mono;
import reactor.util.retry.Retry;

/** Deadlocks, lost updates and write skews that the server itself detects. */
class ConflictTest extends Retrying {

    private TransactionScope at(String level) {
        return REQUIRED.isolation(IsolationLevel.valueOf(level)).retry(onConflict);
    }

    @ParameterizedTest
    @EnumSource
    void aDeadlocksVictimRunsAgainAndReportsTheServersDetail(RetryForm form) {
        Mono<Void> met = meeting();

        await(Mono.when(
                form.run(REQUIRED, onConflict, add(1, 1).then(met).then(add(2, 1))),
                form.run(REQUIRED, onConflict, add(2, 10).then(met).then(add(1, 10)))));

        assertThat(counters()).containsExactly(11, 11);
        assertThat(events).isNotEmpty().allSatisfy(event -> {
            assertThat(sqlState(event.failure())).isEqualTo("40P01");
            assertThat(event.detail().orElseThrow()).contains("waits for ShareLock", "blocked by process");
            assertThat(event.toString()).contains("DEADLOCK", "blocked by process");
        });
    }

    @ParameterizedTest
    @CsvSource({"READ COMMITTED, 1", "REPEATABLE READ, 2", "SERIALIZABLE, 2"})
    void anUpdateIsLostOnlyWhereTheLevelAllowsIt(String level, int total) {
        Mono<Void> met = meeting();
        Mono<Long> increment = at(level).run(read(1).flatMap(n -> met.then(write(1, n + 1))));

        await(Mono.when(increment, increment));

        assertThat(counters()).containsExactly(total, 0);
        assertThat(events).hasSize(total - 1);
    }

    @ParameterizedTest
    @CsvSource({"READ COMMITTED, 2", "REPEATABLE READ, 2", "SERIALIZABLE, 1"})
    void aWriteSkewGetsThroughOnlyWhereTheLevelAllowsIt(String level, int offCall) {
        Mono<Void> met = meeting();
        IntFunction<Mono<Long>> leave =
                id -> at(level).run(read(3 - id).flatMap(other -> met.then(other == 0 ? write(id, 1) : Mono.empty())));

        await(Mono.when(leave.apply(1), leave.apply(2)));

        assertThat(pg.queryLong("select sum(n) from c")).isEqualTo(offCall);
    }

    @ParameterizedTest
    @EnumSource
    void aWriteSkewThatLosesAtCommitRerunsTheBodyWithFreshHooks(RetryForm form) {
        List<String> log = new CopyOnWriteArrayList<>();
        List<String> ids = new CopyOnWriteArrayList<>();

        await(form.run(SERIALIZABLE, onConflict, skew().then(withTransaction(tx -> {
            ids.add(tx.id());
            int run = runs.get();
            log.add("body " + run);
            tx.afterCommit(Mono.fromRunnable(() -> log.add("committed " + run)));
            tx.afterRollback(Mono.fromRunnable(() -> log.add("rolled back " + run)));
        }))));

        assertThat(log).containsExactly("body 1", "rolled back 1", "body 2", "committed 2");
        assertThat(ids).doesNotHaveDuplicates();
        assertThat(counters()).containsExactly(2, 1);
    }

    @Test
    void withoutAPolicyThatWriteSkewIsTheServersError() {
        Throwable failure = failureOf(SERIALIZABLE.run(skew()));

        assertThat(failure).isInstanceOf(R2dbcException.class);
        assertThat(SqlFailure.of(failure).flatMap(SqlFailure::detail).orElseThrow())
                .contains("during commit attempt");
        assertThat(sqlState(failure)).isEqualTo("40001");
    }

    /** In the first run, a rival that read what this writes, and writes what this read, commits first. */
    private Mono<Void> skew() {
        Mono<Long> rival = APART.run(read(1).flatMap(n -> write(2, n + 1)));
        return read(2).flatMap(n -> write(1, n + 1))
                .then(Mono.defer(() -> runs.incrementAndGet() == 1 ? rival.then() : Mono.empty()));
    }

    @ParameterizedTest
    @EnumSource
    void aConflictThatTheBodySwallowsIsRetried(RetryForm form) {
        assertThat(await(form.run(SERIALIZABLE, onConflict, losing(1).onErrorReturn(-1L))))
                .isEqualTo(1);
        assertThat(counters()).containsExactly(101, 0);
    }

    @ParameterizedTest
    @EnumSource
    void aConflictThatTheBodyTurnsIntoAnotherErrorIsRetried(RetryForm form) {
        await(form.run(SERIALIZABLE, onConflict, losing(1).onErrorMap(error -> new IllegalStateException("no cause"))));

        assertThat(counters()).containsExactly(101, 0);
    }

    @ParameterizedTest
    @EnumSource
    void aConflictCaughtOutsideASavepointRetriesTheWholeTransaction(RetryForm form) {
        Mono<Long> body =
                add(2, 1).then(TransactionScope.nested().run(losing(1)).onErrorReturn(-1L));

        assertThat(await(form.run(SERIALIZABLE, onConflict, body))).isEqualTo(1);
        assertThat(counters()).containsExactly(101, 1);
    }

    @Test
    void aSharedErrorIsRetriedOnlyInTheAttemptWhereItHidAConflict() {
        RuntimeException soldOut = new IllegalStateException("sold out");
        Mono<Long> body = losing(1).onErrorMap(error -> soldOut).then(Mono.error(soldOut));

        assertThat(failureOf(SERIALIZABLE.retry(onConflict).run(body))).isSameAs(soldOut);
        assertThat(runs).hasValue(2);
    }

    @Test
    void reactorsPolicyIsShownTheConflictThatTheBodySwallowed() {
        Retry policy = Retry.max(1).filter(R2dbcException.class::isInstance);

        await(SERIALIZABLE.retry(policy).run(losing(1).onErrorComplete()));

        assertThat(counters()).containsExactly(101, 0);
    }

    @ParameterizedTest
    @EnumSource
    void alsoRetryCoversAnOptimisticLock(RetryForm form) {
        Mono<Long> body = Mono.defer(() -> read(1).flatMap(seen -> TransactionScope.suppress()
                        .run(add(1, runs.incrementAndGet() == 1 ? 100 : 0))
                        .then(db.sql("update c set n = n + 1 where id = 1 and n = :seen")
                                .bind("seen", seen)
                                .update())))
                .filter(updated -> updated == 1)
                .switchIfEmpty(Mono.error(ConcurrentModificationException::new));

        await(form.run(REQUIRED, onConflict.alsoRetry(ConcurrentModificationException.class::isInstance), body));

        assertThat(counters()).containsExactly(101, 0);
    }

    @ParameterizedTest
    @EnumSource
    void whenAttemptsRunOutTheLastConflictIsTheCause(RetryForm form) {
        assertThat(failureOf(form.run(SERIALIZABLE, onConflict.maxAttempts(3), losing(99))))
                .isInstanceOfSatisfying(RetriesExhaustedException.class, error -> {
                    assertThat(error.attempts()).isEqualTo(3);
                    assertThat(error.elapsed()).isPositive();
                    assertThat(error).hasCauseInstanceOf(R2dbcException.class);
                    assertThat(sqlState(error)).isEqualTo("40001");
                });
        assertThat(counters()).containsExactly(300, 0);
    }

    @ParameterizedTest
    @EnumSource(names = {"SCOPE", "WRAP"})
    void theTransactionKnowsWhichAttemptItIs(RetryForm form) {
        List<Integer> outer = new CopyOnWriteArrayList<>();
        List<Integer> inner = new CopyOnWriteArrayList<>();

        await(form.run(
                SERIALIZABLE,
                onConflict,
                withTransaction(tx -> outer.add(tx.attempt()))
                        .then(APART.run(withTransaction(tx -> inner.add(tx.attempt()))))
                        .then(losing(2))));

        assertThat(outer).containsExactly(1, 2, 3);
        assertThat(inner).containsExactly(1, 1, 1);
    }

    @ParameterizedTest
    @EnumSource
    void noConnectionIsHeldDuringTheWait(RetryForm form) {
        CompletableFuture<Long> call =
                form.run(SERIALIZABLE, waitingAnHour(), losing(1)).toFuture();
        pg.await("the first failure", () -> !events.isEmpty());

        pg.assertClean();

        assertThat(call).isNotDone();
        call.cancel(false);
    }

    @Test
    void theDeadlineEndsTheWaitAndNamesTheLastFailure() {
        AtomicInteger failed = new AtomicInteger();
        await(SERIALIZABLE.retry(onConflict).run(losing(1)));
        runs.set(0);
        TransactionScope scope = SERIALIZABLE
                .timeout(Duration.ofSeconds(2))
                .retry(waitingAnHour().onRetry(event -> failed.incrementAndGet()));

        Throwable failure = failureOf(scope.run(losing(1)));

        assertThat(failure).isInstanceOf(TransactionTimeoutException.class);
        assertThat(failed).hasValue(1);
        assertThat(sqlState(failure)).isEqualTo("40001");
    }

    private RetryPolicy waitingAnHour() {
        return onConflict.backoff(Duration.ofHours(1), Duration.ofHours(1)).random(() -> 1);
    }
}
