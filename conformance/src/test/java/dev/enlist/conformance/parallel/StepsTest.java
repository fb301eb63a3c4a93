package dev.enlist.conformance.parallel;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.enlist.retry.RetryPolicy;
import dev.enlist.sql.Database;
import dev.enlist.sql.ParallelBlock;
import dev.enlist.sql.ParallelException;
import dev.enlist.sql.ParallelReport;
import dev.enlist.sql.StepReport;
import dev.enlist.sql.StepReport.Status;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionAbortedException;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.TransactionTimeoutException;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.reactivestreams.Subscription;
import reactor.core.Disposable;
import reactor.core.publisher.BaseSubscriber;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.test.StepVerifier;

class StepsTest extends WithBlocks {

    private static final String CONFLICT = "do $$ begin raise exception using errcode = '40001'; end $$";

    record Id(int id) {}

    @Test
    void everyKindOfStepIsCounted() {
        ParallelReport report = await(db.parallel("kinds")
                .step("query", db.sql("insert into t values (1)"))
                .step("batch", db.batch(db.sql("insert into t values (2)"), db.sql("insert into t values (3)")))
                .step("script", db.script("insert into t values (4); insert into t values (5), (6);"))
                .step("copy", db.copyInto("t", Flux.range(7, 4).map(Id::new)))
                .step("uncounted", insert(11).then())
                .step("inner", db.parallel("unused").step("query", insert(12)))
                .run());

        assertThat(ids()).hasSize(12);
        assertThat(report.isSuccess()).isTrue();
        assertThat(report.failureCount()).isZero();
        assertThat(report.steps())
                .extracting(step -> step.key() + " " + step.rowsUpdated().orElse(-1))
                .containsExactly("query 1", "batch 2", "script 3", "copy 4", "uncounted -1", "inner/query 1");
        assertThat(report.steps())
                .allSatisfy(step -> assertThat(step.duration()).isPositive().isLessThan(report.duration()));
    }

    @Test
    void aFailedStepRollsBackWholeAndStopsNoOther() {
        Throwable failure = failureOf(db.parallel("load")
                .concurrency(1)
                .step("bad", insert(1).then(insert(1)))
                .step("swallows", insert(2).then(failing().onErrorReturn(0L)))
                .step("good", insert(3))
                .run());

        ParallelReport report = ((ParallelException) failure).report();
        assertThat(ids()).containsExactly(3);
        assertThat(statuses(report)).containsExactly("bad FAILED", "swallows FAILED", "good SUCCEEDED");
        assertThat(report.failureCount()).isEqualTo(2);
        assertThat(errorOf(report, "swallows")).isInstanceOf(TransactionAbortedException.class);
        assertThat(sqlState(failure)).isEqualTo("23505");
        assertThat(failure).hasMessage(report.message()).hasMessageContainingAll("\"bad\": ", "\"swallows\": ");
    }

    @Test
    void tenRunAtATimeOnSeparateConnections() {
        db = path.database(pg.pool(12));
        CompletableFuture<ParallelReport> running = numbered(
                        "wide", 12, id -> insert(id).then(goOn.asMono()))
                .onProgress(heard::add)
                .run()
                .toFuture();
        pg.await(
                "ten writers",
                () -> pg.queryLong("select count(distinct pid) from pg_locks where relation = 't'::regclass") >= 10);
        assertThat(heard).hasSize(10);
        goOn.tryEmitEmpty();

        await(Mono.fromFuture(running));
        assertThat(ids()).hasSize(12);
    }

    @Test
    void theTimeoutStopsTheStatementOnTheServer() {
        ParallelReport report = failed(db.parallel("slow")
                .timeout(Duration.ofSeconds(2))
                .step("sleeps", insert(1).then(sleep())));

        assertThat(errorOf(report, "sleeps"))
                .isInstanceOf(TransactionTimeoutException.class)
                .hasMessageContainingAll("sleeps", "2000 ms");
        pg.await("the statement to stop", () -> sleepers() == 0);
        assertThat(ids()).isEmpty();
    }

    @Test
    void aStepHasTwoMinutesByDefault() {
        StepVerifier.withVirtualTime(() -> db.parallel("timed")
                        .step("long", Mono.delay(Duration.ofSeconds(119)))
                        .step("too long", Mono.delay(Duration.ofSeconds(121)))
                        .step("free", db.parallel("free").noTimeout().step("day", Mono.delay(Duration.ofDays(1))))
                        .run())
                .thenAwait(Duration.ofDays(1))
                .expectErrorSatisfies(failure -> assertThat(statuses(((ParallelException) failure).report()))
                        .containsExactly("long SUCCEEDED", "too long FAILED", "free/day SUCCEEDED"))
                .verify(PATIENCE);
    }

    @Test
    void theWaitForATurnIsNotTimed() {
        StepVerifier.withVirtualTime(() -> numbered("queue", 5, id -> Mono.delay(Duration.ofSeconds(100)))
                        .concurrency(1)
                        .run())
                .thenAwait(Duration.ofSeconds(500))
                .expectNextMatches(ParallelReport::isSuccess)
                .expectComplete()
                .verify(PATIENCE);
    }

    @Test
    void noMoreStepsStartThanThePoolHasConnections() {
        db = path.database(pg.pool(2));
        ParallelBlock inner = numbered("inner", 5, id -> insert(id).then(goOn.asMono()));
        CompletableFuture<ParallelReport> running = numbered(
                        "outer", 5, id -> insert(-id).then(goOn.asMono()))
                .step("inner", inner)
                .concurrency(50)
                .onProgress(heard::add)
                .run()
                .toFuture();
        assertThat(statuses(heard)).containsExactly("1 RUNNING", "2 RUNNING");
        goOn.tryEmitEmpty();

        await(Mono.fromFuture(running));
        assertThat(ids()).hasSize(10);
    }

    @Test
    void thousandsOfStepsThatEndAtOnceNeedNoDeepStack() {
        CompletableFuture<ParallelReport> running = numbered(
                        "many", 3_000, id -> id <= 4 ? goOn.asMono() : Mono.empty())
                .concurrency(3_000)
                .run()
                .toFuture();
        goOn.tryEmitEmpty();
        assertThat(await(Mono.fromFuture(running)).steps()).hasSize(3_000);
    }

    @Test
    void cancellingRollsRunningStepsBackAndStartsNoMore() {
        AtomicInteger late = new AtomicInteger();
        Disposable running = db.parallel("load")
                .concurrency(1)
                .step("done", insert(1))
                .step("running", insert(2).then(sleep()))
                .step("queued", Mono.fromRunnable(late::incrementAndGet))
                .thenAlways(db.parallel("after").step("step", Mono.fromRunnable(late::incrementAndGet)))
                .run()
                .subscribe();
        pg.await("the sleep", () -> sleepers() == 1);
        running.dispose();

        pg.await("the statement to stop", () -> sleepers() == 0);
        pg.assertClean(PATIENCE);
        assertThat(ids()).containsExactly(1);
        assertThat(late).hasValue(0);
    }

    @Test
    void progressTellsEachChangeAndThenTheFailure() {
        Flux<StepReport> progress = db.parallel("load")
                .concurrency(1)
                .step("bad", failing())
                .step("good", insert(1))
                .progress();

        assertThat(failureOf(progress.doOnNext(heard::add))).isInstanceOf(ParallelException.class);
        assertThat(statuses(heard)).containsExactly("bad RUNNING", "bad FAILED", "good RUNNING", "good SUCCEEDED");
    }

    @Test
    void aSubscriberThatAsksForNothingHoldsNoStepUp() {
        numbered("load", 40, this::insert).progress().subscribe(new BaseSubscriber<StepReport>() {
            @Override
            protected void hookOnSubscribe(Subscription subscription) {}
        });
        pg.await("all rows", () -> ids().size() == 40);
    }

    @Test
    void anOuterOnErrorContinueDoesNotTurnAFailedStepIntoASuccess() {
        ParallelBlock block = db.parallel("load")
                .step(
                        "bad",
                        Flux.just(1, 0)
                                .map(id -> 1 / id)
                                .concatMap(this::insert)
                                .then());

        failed(block.run().onErrorContinue((error, item) -> {}));
        assertThat(failureOf(block.progress().onErrorContinue((error, item) -> {})))
                .isInstanceOf(ParallelException.class);
        assertThat(ids()).isEmpty();
    }

    @Test
    void aListenerThatThrowsChangesNothing() {
        await(numbered("load", 1, this::insert)
                .onProgress(step -> {
                    throw new IllegalStateException("Thrown on purpose.");
                })
                .run());
        assertThat(ids()).containsExactly(1);
    }

    @ParameterizedTest
    @ValueSource(classes = {AssertionError.class, NoClassDefFoundError.class})
    void norDoesOneThatThrowsAnError(Class<? extends Error> type) throws ReflectiveOperationException {
        Error error = type.getConstructor().newInstance();

        await(numbered("load", 1, this::insert)
                .onProgress(step -> {
                    throw error;
                })
                .run());

        assertThat(ids()).containsExactly(1);
    }

    @Test
    void aStepWhoseSourceLosesItsConnectionHasFailed() {
        Database source = path.database(pg.relayedPool(1));
        pg.execute("create function number() returns int language sql as 'select 2'");
        pg.relay().cutAfter("number()");
        Flux<Integer> rows =
                TransactionScope.suppress().stream(source.sql("select number()").mapTo(Integer.class).stream());

        ParallelReport report = failed(db.parallel("load")
                .step("copy", insert(1).thenMany(rows.concatMap(this::insert)).then()));

        assertThat(statuses(report)).containsExactly("copy FAILED");
        assertThat(ids()).isEmpty();
    }

    @Test
    void andIsRetriedIfThatIsAPlainQuery() {
        Database source = path.database(pg.relayedPool(1));
        pg.relay().cutAfter("generate_series");
        Flux<Integer> rows = TransactionScope.suppress().stream(
                source.sql("select generate_series(2, 3)").mapTo(Integer.class).stream());

        await(db.parallel("load")
                .stepScope(REQUIRED.retry(RetryPolicy.onTransient()))
                .step("copy", insert(1).thenMany(rows.concatMap(this::insert)).then())
                .run());

        assertThat(ids()).containsExactly(1, 2, 3);
    }

    @Test
    void aLostReplyToTheCommitIsReportedAsDoubt() {
        db = path.database(pg.relayedPool(1));
        pg.relay().cutAfter("COMMIT\0");
        ParallelReport report = failed(db.parallel("load").step("lost", insert(1)));
        assertThat(statuses(report)).containsExactly("lost IN_DOUBT");
        assertThat(report.failureCount()).isEqualTo(1);
    }

    @Test
    void aStepsScopeRetriesThatStepAlone() {
        Mono<Long> secondTime = Transaction.current().flatMap(tx -> tx.attempt() == 1 ? run(CONFLICT) : insert(2));
        await(db.parallel("load")
                .stepScope(REQUIRED.retry(RetryPolicy.onConflict()))
                .step("once", insert(1))
                .step("twice", secondTime)
                .run());
        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void noPolicyRerunsStepsThatHaveCommitted() {
        AtomicInteger runs = new AtomicInteger();
        Mono<ParallelReport> block = db.parallel("load")
                .step("conflict", db.sql(CONFLICT))
                .step("commits", Mono.defer(() -> insert(runs.incrementAndGet())))
                .run();
        failed(RetryPolicy.onConflict().wrap(block));
        assertThat(ids()).containsExactly(1);
    }

    @Test
    void stepsCanRunWithoutATransaction() {
        await(db.parallel("upkeep")
                .stepScope(TransactionScope.suppress())
                .concurrency(1)
                .step("vacuum", db.sql("vacuum t"))
                .step(
                        "index",
                        db.script("create index concurrently i on t (id);").statementByStatement())
                .run());
        assertThat(pg.queryLong("select count(*) from pg_index where indrelid = 't'::regclass"))
                .isEqualTo(2);
    }

    @Test
    void aStepCanCopyFromAnotherDatabase() {
        Flux<Id> rows = path.database(pg.pool(1)).sql("select generate_series(1, 3) as id").mapTo(Id.class).stream();
        await(db.parallel("load")
                .step("copy", db.copyInto("t", TransactionScope.suppress().stream(rows)))
                .run());
        assertThat(ids()).containsExactly(1, 2, 3);
    }

    @Test
    void insideATransactionItRunsNothingAndDoomsIt() {
        Mono<ParallelReport> block = numbered("load", 2, this::insert).run();

        assertThat(failureOf(REQUIRED.run(block)))
                .isInstanceOf(ScopeViolationException.class)
                .hasMessageContainingAll("\"load\"", "suppress()");
        assertThat(failureOf(REQUIRED.run(insert(9).then(block.onErrorComplete()))))
                .isInstanceOf(TransactionAbortedException.class);
        assertThat(errorOf(failed(db.parallel("outer").step("as a Mono", block)), "as a Mono"))
                .hasMessageContaining("pass the block itself");
        assertThat(ids()).isEmpty();
    }

    @Test
    void insideSuppressItCommitsByItself() {
        Mono<ParallelReport> block = numbered("load", 6, this::insert).run();
        failureOf(REQUIRED.run(
                insert(9).then(TransactionScope.suppress().run(block)).then(failing())));
        assertThat(ids()).containsExactly(1, 2, 3, 4, 5, 6);
    }

    @Test
    void aDatabaseThatRequiresATransactionWantsToBeTold() {
        db = db.requireTransaction();
        Mono<ParallelReport> block = numbered("load", 1, this::insert).run();
        assertThat(failureOf(block)).isInstanceOf(ScopeViolationException.class).hasMessageContaining("never()");
        await(TransactionScope.never().run(block));
        assertThat(ids()).containsExactly(1);
    }

    @Test
    void badInputIsRefusedBeforeAnythingRuns() {
        ParallelBlock block = db.parallel("load").step("a/b", insert(1));

        assertThatThrownBy(() -> block.step("a/b", insert(2))).hasMessageContaining("two steps under the key \"a/b\"");
        assertThatThrownBy(() -> block.step(" ", insert(2))).hasMessageContaining("blank");
        assertThatThrownBy(() -> block.concurrency(0)).hasMessageContaining("at least 1");
        assertThatThrownBy(() -> block.timeout(Duration.ZERO)).hasMessageContaining("noTimeout()");
        assertThatThrownBy(() -> block.then(block).step("c", insert(2))).hasMessageContaining("before chaining");
        assertThat(failureOf(block.then(block).run())).hasMessageContaining("\"load/a/b\"");
        assertThat(failureOf(
                        block.step("a", db.parallel("a").step("b", insert(2))).run()))
                .isInstanceOf(IllegalArgumentException.class);
        assertThat(ids()).isEmpty();
    }

    @Test
    void eachSubscriptionRunsAfresh() {
        AtomicInteger next = new AtomicInteger();
        Mono<ParallelReport> block = numbered("load", 2, id -> Mono.defer(() -> insert(next.incrementAndGet())))
                .run();
        await(block.then(block));
        assertThat(ids()).containsExactly(1, 2, 3, 4);
        assertThat(await(db.parallel("empty").run()).message()).endsWith("no steps.");
    }

    @Test
    void theTableShowsNeitherBoundValuesNorTheFailingRow() {
        pg.execute("create table person (name text primary key)", "insert into person values ('Ada')");
        ParallelReport report = failed(db.parallel("load")
                .step("people", db.sql("insert into person values (:name)").bind("name", "Ada")));
        assertThat(report + report.message()).contains("person_pkey").doesNotContain("Ada");
    }

    @Test
    void theTableHasALineForEachStep() {
        Optional<Throwable> error = Optional.of(new IllegalStateException("no\nroom"));
        OptionalLong none = OptionalLong.empty();
        ParallelReport report = new ParallelReport(
                "etl",
                Duration.ofSeconds(13),
                List.of(
                        new StepReport(
                                "orders",
                                Status.SUCCEEDED,
                                Duration.ofMillis(12_345),
                                OptionalLong.of(1_000_000),
                                Optional.empty()),
                        new StepReport("a", Status.FAILED, Duration.ofMillis(7), none, error),
                        new StepReport("b", Status.FAILED, Duration.ofMillis(8), none, error),
                        new StepReport("index", Status.SKIPPED, Duration.ZERO, none, Optional.empty())));

        assertThat(report).hasToString("""
                Step    Status         Time       Rows  Error
                orders  succeeded  12.345 s  1,000,000
                a       failed      0.007 s             IllegalStateException: no room
                b       failed      0.008 s             IllegalStateException: no room
                index   skipped
                "etl" took 13.000 s: 1 succeeded, 2 failed, 1 skipped.""");
        assertThat(report.message()).endsWith("1 skipped. \"a\", \"b\": IllegalStateException: no room");
        assertThatThrownBy(() -> report.step("c")).hasMessageContaining("it has \"orders\", \"a\"");
    }
}
