package dev.enlist.conformance.parallel;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.Slow;
import dev.enlist.sql.Database;
import dev.enlist.sql.ParallelBlock;
import dev.enlist.sql.ParallelReport;
import dev.enlist.sql.StepReport.Status;
import dev.enlist.test.Relay;
import dev.enlist.tx.Coordinator;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.TransactionTimeoutException;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.spi.IsolationLevel;
import java.time.Duration;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import reactor.core.Disposable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

class AtomicTest extends WithBlocks {

    record Id(int id) {}

    @BeforeEach
    void useCoordinator() {
        coordinate(pg.pool());
    }

    @Test
    void moreStepsThanConnectionsCommitAsOne() {
        coordinate(pg.pool(1));
        CompletableFuture<ParallelReport> running = atomic(numbered("load", 12, this::insert)
                        .step("script", db.script("insert into t values (13);"))
                        .step("nested", db.parallel("in").step("copy", db.copyInto("t", Flux.just(new Id(14)))))
                        .step("last", goOn.asMono())
                        .concurrency(20))
                .run()
                .toFuture();
        pg.await("14 prepared steps", () -> prepared() == 14);
        assertThat(ids()).isEmpty();
        goOn.tryEmitEmpty();

        assertThat(await(Mono.fromFuture(running)).step("nested/copy").rowsUpdated())
                .hasValue(1);
        assertThat(ids()).hasSize(14);
        assertThat(statuses(heard)).containsSubsequence("1 RUNNING", "1 PREPARED", "last PREPARED", "1 SUCCEEDED");
    }

    @Test
    void inASessionTheStepsShareItsConnection() {
        coordinate(pg.pool(1));

        await(TransactionScope.session()
                .run(atomic(numbered("load", 3, this::insert)).run()));

        assertThat(ids()).hasSize(3);
    }

    @Test
    void oneFailureUndoesThePreparedStopsTheRunningAndSkipsTheRest() {
        ConnectionPool pool = pg.pool(2);
        coordinate(pool);
        CompletableFuture<ParallelReport> running = atomic(db.parallel("load")
                        .step("prepared", insert(1))
                        .step("running", insert(2).then(sleep()))
                        .step("bad", goOn.asMono().then(failing()))
                        .step("queued", insert(3)))
                .run()
                .toFuture();
        awaitStatus("bad", Status.RUNNING);
        pg.await("the sleep", () -> sleepers() == 1);
        goOn.tryEmitEmpty();

        ParallelReport report = failed(running);
        assertThat(pool.getMetrics().orElseThrow().acquiredSize()).isZero();
        assertThat(prepared()).isZero();
        assertThat(statuses(report))
                .containsExactly("prepared ROLLED_BACK", "running ROLLED_BACK", "bad FAILED", "queued SKIPPED");
        assertThat(report.failureCount()).isEqualTo(1);
        assertThat(report.step("prepared").rowsUpdated()).isEmpty();
        assertThat(ids()).isEmpty();
    }

    @Test
    void aFailureOrCancellationAtAnyMomentLeavesAllOrNothing() {
        Random random = new Random(7);
        for (int round = 0; round < 4; round++) {
            int bad = 1 + random.nextInt(10);
            assertThat(failed(atomic(numbered("load", 10, id -> id == bad ? failing() : insert(id))))
                            .failureCount())
                    .isEqualTo(1);
            assertThat(ids()).isEmpty();

            atomic(numbered("load", 10, this::insert))
                    .progress()
                    .take(1 + random.nextInt(19))
                    .blockLast(PATIENCE);
            pg.assertClean(PATIENCE);
            assertThat(ids()).isEmpty();
        }
    }

    @Test
    void cancellingLeavesNothingPrepared() {
        Disposable running = atomic(db.parallel("load").step("done", insert(1)).step("slow", sleep()))
                .run()
                .subscribe();
        pg.await("one prepared and one asleep", () -> prepared() == 1 && sleepers() == 1);
        running.dispose();

        pg.await("neither", () -> prepared() == 0 && sleepers() == 0);
        pg.assertClean(PATIENCE);
        assertThat(ids()).isEmpty();
    }

    @Test
    void aTimeoutFailsAll() {
        ParallelBlock slow = db.parallel("slow").timeout(Duration.ofMillis(500)).step("step", sleep());
        ParallelReport report =
                failed(atomic(db.parallel("load").step("good", insert(1)).step("slow", slow)));
        assertThat(errorOf(report, "slow/step")).isInstanceOf(TransactionTimeoutException.class);
        assertThat(ids()).isEmpty();
    }

    @Test
    void stepsHaveTheIsolationLevel() {
        pg.execute("create table seen (level text)");
        Mono<Long> note = run("insert into seen values (current_setting('transaction_isolation'))");
        await(db.parallel("load")
                .step("own", note)
                .step("nested", db.parallel("in").step("step", note))
                .atomic(coordinator, IsolationLevel.REPEATABLE_READ)
                .run());
        assertThat(pg.queryList("select level from seen", String.class))
                .containsExactly("repeatable read", "repeatable read");
    }

    @Test
    void moreStepsThanTheServerCanPrepareAreRefusedAtOnce() {
        ParallelBlock tooMany = atomic(numbered("load", 101, this::insert));
        ParallelReport report = failed(tooMany.run().onErrorContinue((error, item) -> {}));
        assertThat(report.message()).contains("101 transactions", "max_prepared_transactions = 100", "and 91 more");
        assertThat(heard).noneMatch(step -> step.status() == Status.RUNNING);
    }

    @Test
    void stagesInsideAreRefusedBeforeAnythingRuns() {
        ParallelBlock stages = numbered("a", 1, this::insert).then(numbered("b", 1, id -> insert(2)));
        ParallelBlock first = db.parallel("first").step("step", insert(3));

        assertThat(failureOf(first.then(atomic(stages)).run()))
                .isInstanceOf(ScopeViolationException.class)
                .hasMessageContaining("Make each stage atomic");
        assertThat(failureOf(atomic(first.step("stages", stages)).run())).isInstanceOf(ScopeViolationException.class);
        assertThat(ids()).isEmpty();
    }

    @Test
    void anAtomicStageOrNestedBlockCommitsByItself() {
        ParallelReport report = failed(atomic(numbered("first", 2, this::insert))
                .then(db.parallel("second")
                        .step("sees", db.sql("insert into t select id + 10 from t where id in (1, 2)"))
                        .step("both", atomic(numbered("in", 2, id -> id == 1 ? insert(5) : failing())))));
        assertThat(report.failureCount()).isEqualTo(1);
        assertThat(ids()).containsExactly(1, 2, 11, 12);
    }

    @Test
    void anAtomicBlockInsideAnotherSharesItsFate() {
        ParallelBlock inner = atomic(numbered("in", 1, this::insert));
        failed(atomic(db.parallel("outer").concurrency(1).step("in", inner).step("bad", failing())));
        assertThat(ids()).isEmpty();

        coordinate(pg.pool());
        assertThat(failureOf(atomic(db.parallel("outer").step("in", inner)).run()))
                .hasMessageContaining("another coordinator");
    }

    @Test
    void nestedBlocksMayUseOtherParticipants() {
        ConnectionPool second = pg.pool(1);
        Database other = path.database(second);
        ParallelBlock both = db.parallel("both")
                .step("here", insert(1))
                .step("there", other.parallel("there").step("step", insert(other, 2)));
        assertThat(errorOf(failed(atomic(both)), "there/step")).hasMessageContaining("not a participant");

        coordinator = Coordinator.builder()
                .decisionsIn("main", pg.pool())
                .participant("second", second)
                .build();
        await(atomic(both).run());
        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void itNeitherEscapesATransactionNorRunsStepsWithoutOne() {
        ParallelBlock block = atomic(numbered("load", 1, this::insert));
        assertThat(failureOf(REQUIRED.run(block.run()))).isInstanceOf(ScopeViolationException.class);
        assertThat(errorOf(failed(block.stepScope(TransactionScope.suppress())), "1"))
                .isInstanceOf(ScopeViolationException.class);
        assertThat(ids()).isEmpty();
    }

    @Test
    void recoveryLeavesARunningBlockAlone() {
        CompletableFuture<ParallelReport> running = startAndPause();
        assertThat(await(coordinator.recover()).inDoubt()).hasSize(1);
        goOn.tryEmitEmpty();
        await(Mono.fromFuture(running));
        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void aLostDecisionFailsEveryStep() {
        CompletableFuture<ParallelReport> running = startAndPause();
        pg.execute("select pg_terminate_backend(pid) from pg_locks where relation = 'enlist_decision'::regclass"
                + " and mode = 'RowExclusiveLock'");
        pg.await("recovery", () -> await(coordinator.recover()).rolledBack() == 1);
        goOn.tryEmitEmpty();

        assertThat(statuses(failed(running))).containsExactly("early FAILED", "late FAILED");
        assertThat(ids()).isEmpty();
    }

    @Test
    @Slow("it waits until Enlist gives up on a silent server")
    void aCommitThatCannotBeToldSkipsLaterStagesAndIsLeftToRecovery() {
        coordinate(pg.relayedPool(2));
        Relay.Hold telling = pg.relay().holdRequestsFrom("COMMIT PREPARED");
        CompletableFuture<ParallelReport> running = atomic(numbered("load", 2, this::insert))
                .then(db.parallel("next").step("step", insert(3)))
                .run()
                .toFuture();
        telling.awaitHeld();
        pg.relay().freezeAll();

        ParallelReport report = failed(running);
        pg.relay().resume();
        assertThat(statuses(report))
                .containsExactly("load/1 COMMIT_PENDING", "load/2 COMMIT_PENDING", "next/step SKIPPED");
        pg.await("recovery", () -> await(coordinator.recover()).isComplete() && prepared() == 0);
        assertThat(ids()).containsExactly(1, 2);
    }

    private CompletableFuture<ParallelReport> startAndPause() {
        CompletableFuture<ParallelReport> running = atomic(db.parallel("load")
                        .step("early", insert(1))
                        .step("late", goOn.asMono().then(insert(2))))
                .run()
                .toFuture();
        awaitStatus("early", Status.PREPARED);
        return running;
    }
}
