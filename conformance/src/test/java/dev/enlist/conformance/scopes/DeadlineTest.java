package dev.enlist.conformance.scopes;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.tx.TransactionException;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.TransactionTimeoutException;
import io.r2dbc.spi.Connection;
import java.time.Duration;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.test.StepVerifier;

class DeadlineTest extends WithScopes {

    private static final Duration LIMIT = Duration.ofMillis(400);
    private static final TransactionScope HURRIED = REQUIRED.named("hurried").timeout(LIMIT);

    @Test
    void itStopsARunningStatement() {
        assertTimesOut(insert(1).then(run(SLEEP)));

        awaitNoSleep(pg);
    }

    @Test
    void itEndsAWaitForALock() {
        pg.execute("create table locked ()", "begin", "lock table locked");

        assertTimesOut(insert(1).then(run("select from locked")));

        pg.execute("rollback");
    }

    @Test
    void itCoversManyShortStatements() {
        assertTimesOut(insert(1).then(run("select pg_sleep(0.01)").repeat().then()));
    }

    @Test
    void itEndsABodyAForkOrAHookThatNeverDoes() {
        assertTimesOut(insert(1).then(Mono.never()));
        assertTimesOut(insert(1).then(inTransaction(tx -> Mono.just(tx.fork(Mono.never())))));
        assertTimesOut(insert(1).then(withTransaction(tx -> tx.beforeCommit(Mono.never()))));
    }

    @Test
    void itEndsAHookThatSwallowsAFailureAndThenNeverEnds() {
        Mono<Object> hook = run("select 1 / 0").onErrorComplete().then(Mono.never());

        assertThat(failureOf(HURRIED.run(withTransaction(tx -> tx.beforeCommit(hook)))))
                .isInstanceOf(TransactionException.class);
    }

    @Test
    void itEndsAWaitForAnEmptyPool() {
        Connection taken = await(usePool(1).create());

        assertTimesOut(insert(1));

        await(Mono.from(taken.close()));
        assertThat(await(insert(2))).isEqualTo(1);
    }

    @Test
    void itEndsAStreamThatNobodyReads() {
        Flux<Integer> rows = db.sql("select generate_series(1, 100000)").mapTo(Integer.class).stream();

        StepVerifier.create(HURRIED.stream(rows), 0)
                .expectError(TransactionTimeoutException.class)
                .verify(PATIENCE);
    }

    @Test
    void aJoinedScopeCannotExtendIt() {
        assertTimesOut(REQUIRED.noTimeout().run(insert(1).then(run(SLEEP))));
    }

    @Test
    void itAlsoEndsAnInnerTransaction() {
        assertTimesOut(REQUIRES_NEW.run(insert(1).then(run(SLEEP))));

        awaitNoSleep(pg);
        pg.assertClean(PATIENCE);
    }

    @Test
    void aNestedScopesOwnDeadlineSparesTheTransaction() {
        Mono<Long> slow = NESTED.timeout(LIMIT).run(insert(2).then(run(SLEEP)));

        await(REQUIRED.run(insert(1)
                .then(slow.onErrorComplete(TransactionTimeoutException.class))
                .then(insert(3))));

        assertThat(ids()).containsExactly(1, 3);
    }

    @Test
    void itStopsACommitThatWaitsInADeferredTrigger() {
        pg.execute(
                "create function slow() returns trigger language plpgsql as"
                        + " 'begin perform pg_sleep(600); return null; end'",
                "create constraint trigger slow after insert on t deferrable initially deferred"
                        + " for each row execute function slow()");

        assertTimesOut(insert(1));

        awaitNoSleep(pg);
    }

    private void assertTimesOut(Mono<?> body) {
        long start = System.nanoTime();

        assertThat(failureOf(HURRIED.run(body)))
                .isInstanceOf(TransactionTimeoutException.class)
                .hasMessageContainingAll("\"hurried\"", "400 ms");

        assertThat(Duration.ofNanos(System.nanoTime() - start)).isBetween(LIMIT, Duration.ofSeconds(20));
        assertThat(ids()).isEmpty();
    }
}
