package dev.enlist.conformance.scopes;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.test.Relay;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.pool.ConnectionPoolConfiguration;
import io.r2dbc.spi.Connection;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import reactor.core.Disposable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;

/** Cancels at each phase, which the relay or a latch holds open, on a pool of one connection. */
class CancellationTest extends WithScopes {

    private final TransactionScope scope = REQUIRED.noTimeout().listener(events);

    @Test
    void whileQueuedForThePool() {
        ConnectionPool pool = usePool(1);
        Connection taken = await(pool.create());
        Disposable subscription = scope.run(insert(1)).subscribe();
        pg.await("a waiter", () -> pool.getMetrics().orElseThrow().pendingAcquireSize() == 1);

        subscription.dispose();
        assertThat(await(events.outcome)).isEqualTo("rollback");
        await(Mono.from(taken.close()));

        assertOutcome("rollback");
    }

    @Test
    void whileConnecting() {
        db = path.database(pg.relayedPool(1));

        cancelAt(pg.relay().holdReplies(), insert(1));

        assertOutcome("rollback");
    }

    @Test
    void whileTheReplyToBeginIsHeld() {
        cancelAt(useRelay().holdRepliesAfter("BEGIN"), insert(1));

        assertOutcome("rollback");
    }

    @Test
    void whileBeginIsOnItsWay() {
        cancelAt(useRelay().holdRequestsFrom("BEGIN"), insert(1));

        assertOutcome("rollback");
    }

    @Test
    void inTheMiddleOfAStatement() {
        usePool(1);
        Disposable subscription = scope.run(insert(1).then(run(SLEEP))).subscribe();
        pg.awaitRunning("pg_sleep");

        subscription.dispose();

        awaitNoSleep(pg);
        assertOutcome("rollback");
    }

    @Test
    void inTheMiddleOfAStatementOutsideAnyScope() {
        usePool(1);
        Disposable subscription = run(SLEEP).subscribe();
        pg.awaitRunning("pg_sleep");

        subscription.dispose();

        awaitNoSleep(pg);
        assertThat(await(insert(1))).isEqualTo(1);
    }

    @Test
    void aLateCancelRequestNeverHitsTheNextBorrower() {
        Relay relay = useRelay();
        pg.execute("begin", "lock table t");
        Disposable subscription = scope.run(insert(1)).subscribe();
        pg.awaitLockWait();
        // The bytes of the protocol's cancel request begin with this code.
        Relay.Hold request = relay.holdRequestsFrom("\u0016.");
        subscription.dispose();
        request.awaitHeld();
        pg.execute("rollback", "select pg_advisory_lock(4711)");
        CompletableFuture<Long> next =
                run("select pg_advisory_xact_lock(4711), pg_sleep(0.2)").toFuture();

        pg.await("the connection to be closed, or lent", () -> events.outcome.isDone());
        pg.awaitLockWait();
        request.release();
        pg.execute("select pg_advisory_unlock(4711)");

        assertThat(await(next)).isEqualTo(1);
        assertOutcome("rollback");
    }

    @Test
    void inTheMiddleOfRows() {
        usePool(1);
        Flux<Long> endless = db.sql("select generate_series(1, 1000000000000)").mapTo(Long.class).stream();

        assertThat(await(scope.stream(insert(1).thenMany(endless)).elementAt(2_000)))
                .isEqualTo(2_001);

        assertOutcome("rollback");
    }

    @Test
    void whileTheReplyToASavepointIsHeld() {
        cancelAt(useRelay().holdRepliesAfter("SAVEPOINT"), insert(1).then(NESTED.run(insert(2))));

        assertOutcome("rollback");
    }

    @Test
    void whileASavepointRollsBack() {
        Relay.Hold rollback = useRelay().holdRepliesAfter("ROLLBACK TO");
        Mono<Long> undone = NESTED.run(insert(2).then(fail()));

        cancelAt(rollback, insert(1).then(undone.onErrorComplete()));

        assertOutcome("rollback");
    }

    @Test
    void ofANestedScopeThatWaitsForItsTurn() {
        Sinks.Empty<Void> waiterCancelled = Sinks.empty();
        Mono<Long> first = NESTED.run(insert(1).then(waiterCancelled.asMono()).then(insert(3)));
        Mono<Void> waiter = inTransaction(tx -> {
            tx.attach(NESTED.run(insert(2))).subscribe().dispose();
            waiterCancelled.emitEmpty(Sinks.EmitFailureHandler.FAIL_FAST);
            return Mono.empty();
        });

        await(scope.run(Mono.when(first, waiter)));

        assertOutcome("commit", 1, 3);
    }

    @Test
    void duringABeforeCommitHook() {
        CompletableFuture<Void> reached = new CompletableFuture<>();
        Mono<Object> hook = Mono.never()
                .doOnSubscribe(subscription -> reached.complete(null))
                .doOnCancel(() -> events.seen.add("hook cancelled"));
        Disposable subscription = scope.run(insert(1).then(withTransaction(tx -> tx.beforeCommit(hook))))
                .subscribe();
        await(reached);

        subscription.dispose();

        assertOutcome("rollback");
        assertThat(events.seen).contains("hook cancelled");
    }

    @Test
    void duringAnAfterCommitHookWhichStillRunsToItsEnd() {
        CompletableFuture<Void> reached = new CompletableFuture<>();
        Sinks.Empty<Void> goOn = Sinks.empty();
        Mono<Long> hook = Mono.fromRunnable(() -> reached.complete(null))
                .then(goOn.asMono())
                .then(insert(2));
        Disposable subscription = scope.run(insert(1).then(withTransaction(tx -> tx.afterCommit(hook))))
                .subscribe();
        await(reached);

        subscription.dispose();
        goOn.emitEmpty(Sinks.EmitFailureHandler.FAIL_FAST);

        pg.await("the hook's write", () -> ids().contains(2));
        assertOutcome("commit", 1, 2);
    }

    @Test
    void onceCommitHasBeenSentItStandsAndItsHooksRun() {
        Relay.Hold commit = useRelay().holdRequestsFrom("COMMIT");
        Mono<Void> body = insert(1).then(withTransaction(tx -> tx.afterCommit(events.note("after commit"))));

        cancelAt(commit, body);

        assertOutcome("commit", 1);
        pg.await("the hook", () -> events.seen.contains("after commit"));
    }

    @Test
    void duringRollback() {
        cancelAt(useRelay().holdRepliesAfter("ROLLBACK"), insert(1).then(fail()));

        assertOutcome("rollback");
    }

    @Test
    void whileTheConnectionIsBeingReleased() {
        CompletableFuture<Void> releasing = new CompletableFuture<>();
        Sinks.Empty<Void> goOn = Sinks.empty();
        db = path.database(pg.track(new ConnectionPool(ConnectionPoolConfiguration.builder(pg.unpooled())
                .initialSize(0)
                .maxSize(1)
                .preRelease(connection -> goOn.asMono().doOnSubscribe(subscription -> releasing.complete(null)))
                .build())));
        Disposable subscription = scope.run(insert(1)).subscribe();
        await(releasing);

        subscription.dispose();
        goOn.emitEmpty(Sinks.EmitFailureHandler.FAIL_FAST);

        assertOutcome("commit", 1);
    }

    private void cancelAt(Relay.Hold phase, Mono<?> body) {
        Disposable subscription = scope.run(body).subscribe();
        phase.awaitHeld();
        subscription.dispose();
        phase.release();
    }

    /** Also shows that the next statement, outside any scope, is visible at once. */
    private void assertOutcome(String outcome, Integer... rows) {
        assertThat(await(events.outcome)).isEqualTo(outcome);
        await(insert(99));
        assertThat(ids())
                .containsExactlyElementsOf(
                        Stream.concat(Stream.of(rows), Stream.of(99)).toList());
        pg.assertClean(PATIENCE);
    }
}
