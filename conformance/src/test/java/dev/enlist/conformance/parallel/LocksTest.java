package dev.enlist.conformance.parallel;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.sql.Database;
import dev.enlist.sql.ParallelBlock;
import dev.enlist.sql.ParallelReport;
import dev.enlist.sql.StepReport.Status;
import dev.enlist.tx.ScopeViolationException;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;

/** No step here has a timeout, so only detection can end a wait. */
class LocksTest extends WithBlocks {

    private final Sinks.Empty<Void> held = Sinks.empty();

    @BeforeEach
    void useOneConnection() {
        coordinate(pg.pool(1));
    }

    @Test
    void aWaitForAPreparedStepIsNamedWhileThePoolIsEmpty() {
        ParallelReport report = failed(
                block().step("bystander", insert(2)).step("first", insert(1)).step("second", insert(1)));

        assertThat(errorOf(report, "second"))
                .isInstanceOf(ScopeViolationException.class)
                .hasMessageStartingWith("The step \"second\" waits for a row or key that the step \"first\" holds.");
        assertThat(statuses(report)).containsExactly("bystander ROLLED_BACK", "first ROLLED_BACK", "second FAILED");
        assertThat(ids()).isEmpty();
    }

    @Test
    void ofSeveralPreparedStepsWithLocksOnATableTheConflictingOneIsNamed() {
        ParallelReport report = failed(block().step("reader", run("select * from t"))
                .step("writer", insert(1))
                .step("another reader", run("select * from t"))
                .step("index", run("create index on t (id)")));

        assertThat(errorOf(report, "index")).hasMessageContaining("a lock on t that the step \"writer\" holds");
    }

    @Test
    void aWaitAtPrepareIsNamed() {
        pg.execute("create table late (id int unique deferrable initially deferred)");
        Mono<Long> insert = run("insert into late values (1)");
        ParallelReport report = failed(block().step("first", insert).step("second", insert));

        assertThat(errorOf(report, "second")).hasMessageContaining("the step \"first\" holds");
        assertThat(prepared()).isZero();
    }

    @Test
    void aWaitForARunningStepIsNamed() {
        coordinate(pg.pool(2));
        ParallelReport report = failed(block().step("first", hold(insert(1)).then(Mono.never()))
                .step("second", held.asMono().then(insert(1))));

        assertThat(errorOf(report, "second")).hasMessageContaining("the step \"first\" holds");
        assertThat(report.failureCount()).isEqualTo(1);
    }

    @Test
    void aDeadlockThatTheServerFindsIsNamedToo() {
        coordinate(pg.pool(2));
        Mono<Long> first = hold(insert(1)).then(goOn.asMono()).then(insert(2));
        Mono<Long> second = held.asMono()
                .then(insert(2))
                .doOnNext(rows -> goOn.tryEmitEmpty())
                .then(insert(1));
        ParallelReport report = failed(block().step("first", first).step("second", second));

        assertThat(report.failureCount()).isEqualTo(1);
        assertThat(report.message()).contains("ScopeViolationException", "\"first\"", "\"second\"");
    }

    @Test
    void aWaitBehindAnotherSessionIsFollowed() {
        CompletableFuture<ParallelReport> running = block().step("first", insert(1))
                .step("second", goOn.asMono().then(insert(2)))
                .run()
                .toFuture();
        awaitStatus("first", Status.PREPARED);
        Database outsider = path.database(pg.pool(1));
        CompletableFuture<Long> between =
                REQUIRED.run(insert(outsider, 2).then(insert(outsider, 1))).toFuture();
        pg.awaitLockWait();
        goOn.tryEmitEmpty();

        assertThat(errorOf(failed(running), "second"))
                .hasMessageContaining("another session, which waits for a row or key that the step \"first\" holds");
        await(Mono.fromFuture(between));
    }

    @Test
    void waitsThatCanEndAreLeftAlone() {
        coordinate(pg.pool(3));
        pg.execute("begin", "insert into t values (1)");
        String key = "hashtext('" + pg.schema() + "')";
        Mono<Long> lock = run("select pg_advisory_lock(" + key + ")");
        Mono<Long> unlock = run("select pg_advisory_unlock(" + key + ")");
        CompletableFuture<ParallelReport> running = block().step("prepared", insert(2))
                .step("for an outsider", insert(1))
                .step("holds for a while", hold(lock).then(goOn.asMono()).then(unlock))
                .step("takes turns", held.asMono().then(lock).then(unlock))
                .run()
                .toFuture();
        pg.await(
                "two long waits",
                () -> running.isDone()
                        || pg.queryLong(
                                        "select count(*) from pg_locks where waitstart < clock_timestamp() - interval '2 s'")
                                >= 2);
        pg.execute("rollback");
        goOn.tryEmitEmpty();

        await(Mono.fromFuture(running));
        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void aStepThatWaitsForAnAtomicBlockDoesNotTakeItsLastTurn() {
        ParallelBlock both =
                block().concurrency(1).step("first", hold(insert(1))).step("second", insert(2));
        ParallelBlock beside = path.database(pg.pool(1))
                .parallel("wait")
                .step("step", held.asMono())
                .then(db.parallel("write").step("step", run("insert into t values (1), (3) on conflict do nothing")));

        await(db.parallel("all")
                .noTimeout()
                .step("both", both)
                .step("beside", beside)
                .run());
        assertThat(ids()).containsExactly(1, 2, 3);
    }

    @Test
    void theWatchOutlivesItsConnection() {
        CompletableFuture<ParallelReport> running = block().step("first", insert(1))
                .step("second", goOn.asMono().then(insert(1)))
                .run()
                .toFuture();
        pg.await(
                "the watch to be ended",
                () -> pg.queryLong("select count(pg_terminate_backend(pid))"
                                + " from pg_stat_activity where query like 'with lock as materialized%'")
                        > 0);
        goOn.tryEmitEmpty();

        assertThat(errorOf(failed(running), "second")).hasMessageContaining("the step \"first\" holds");
    }

    private ParallelBlock block() {
        return atomic(db.parallel("load").noTimeout());
    }

    private Mono<Long> hold(Mono<Long> lock) {
        return lock.doOnSuccess(rows -> held.tryEmitEmpty());
    }
}
