package dev.enlist.conformance.scopes;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.Slow;
import dev.enlist.retry.RetryPolicy;
import dev.enlist.sql.Query;
import dev.enlist.tx.PoolStarvationException;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.spi.IsolationLevel;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;

/** Which connection the work in a session gets, and when. */
class SessionTest extends WithSessions {

    record Id(int id) {}

    private List<Integer> pids(TransactionScope scope, Flux<Integer> work) {
        return await(scope.run(work).collectList());
    }

    private Flux<Integer> numbers(int last) {
        return db.sql("select generate_series(1, " + last + ")").mapTo(Integer.class).stream();
    }

    @Test
    void noConnectionIsTakenBeforeTheFirstStatement() {
        ConnectionPool pool = usePool(1);

        assertThat(await(SESSION.run(Transaction.current().hasElement()))).isFalse();

        assertThat(pool.getMetrics().orElseThrow().allocatedSize()).isZero();
    }

    @Test
    void statementsCommitByThemselvesAndAFailedOneEndsNothing() {
        Mono<Long> work = insert(1).then(insert(1).onErrorReturn(0L)).then(insert(2));

        assertThat(failureOf(SESSION.run(work.then(fail())))).isSameAs(boom);

        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void concurrentStatementsShareOneConnectionAndFailAlone() {
        Flux<Integer> work =
                Flux.range(0, 200).flatMap(i -> insert(i / 2).onErrorReturn(0L).then(pid()));

        assertThat(pids(SESSION, work.distinct())).hasSize(1);
        assertThat(ids()).hasSize(100);
    }

    @Test
    void concurrentSessionsHaveAConnectionEach() {
        Sinks.Empty<Void> done = Sinks.empty();
        CompletableFuture<Void> first = SESSION.run(lock().then(done.asMono())).toFuture();
        pg.await("the lock", () -> locks() == 1);

        assertThat(await(SESSION.run(text("select pg_try_advisory_lock(" + key + ")::text"))))
                .isEqualTo("false");

        done.emitEmpty(Sinks.EmitFailureHandler.FAIL_FAST);
        await(first);
    }

    @Test
    void aStatementMayRunForEachRowOfAnOpenStream() {
        Flux<Integer> work = numbers(2_000).concatMap(row -> row % 100 == 1 ? pid() : Mono.empty());

        List<Integer> all = pids(SESSION, work);

        assertThat(all).hasSize(20).containsOnly(all.get(0));
    }

    @Test
    void whatSuchAStreamHoldsIsLimited() {
        assertThat(failureOf(SESSION.maxHeldItems(600).run(numbers(5_000).concatMap(this::insert))))
                .hasMessageContaining("More than 600 rows");
    }

    @Test
    void aCancelledStatementIsStoppedAndTheSessionGoesOn() {
        Mono<String> givenUp = text(SLEEP).timeout(Duration.ofMillis(50), Mono.empty());

        assertThat(pids(SESSION, Flux.concat(pid(), givenUp.then(pid())).distinct()))
                .hasSize(1);
    }

    @Test
    void scopesInsideUseItsConnection() {
        usePool(1);
        Flux<Integer> work = Flux.just(
                        REQUIRED,
                        REQUIRED.readOnly().isolation(IsolationLevel.SERIALIZABLE),
                        REQUIRES_NEW,
                        NESTED,
                        TransactionScope.supports(),
                        TransactionScope.never(),
                        SESSION)
                .flatMap(scope -> scope.run(pid()))
                .concatWith(pid());

        assertThat(pids(SESSION, work.distinct())).hasSize(1);
    }

    @Test
    void hooksUseItToo() {
        usePool(1);
        List<Integer> seen = new CopyOnWriteArrayList<>();
        Mono<Void> hooked = withTransaction(tx -> tx.afterCommit(pid().doOnNext(seen::add)));

        Integer own = await(SESSION.run(REQUIRED.run(hooked.then(pid()))));

        assertThat(seen).containsExactly(own);
    }

    @Test
    void itIsNoTransaction() {
        assertThat(failureOf(SESSION.run(TransactionScope.mandatory().run(insert(1)))))
                .isInstanceOf(ScopeViolationException.class);
        assertThat(failureOf(SESSION.setting("work_mem", "8MB").run(insert(1))))
                .isInstanceOf(ScopeViolationException.class);
        assertThat(ids()).isEmpty();
    }

    @Test
    void itSatisfiesRequireTransactionAsSuppressDoes() {
        await(SESSION.run(insert(db.requireTransaction(), 1)));

        assertThat(ids()).containsExactly(1);
    }

    @Test
    void workBesideATransactionWaitsForItAndDoesNotJoinIt() {
        Sinks.Empty<Void> begun = Sinks.empty();
        Mono<Void> rolledBack = REQUIRED.run(insert(1)
                        .doOnNext(rows -> begun.emitEmpty(Sinks.EmitFailureHandler.FAIL_FAST))
                        .then(insert(2))
                        .then(this.<Void>fail()))
                .onErrorComplete();
        Mono<Void> beside = begun.asMono().then(Mono.when(insert(3), REQUIRED.run(insert(4))));

        await(SESSION.run(Mono.when(beside, rolledBack)));

        assertThat(ids()).containsExactly(3, 4);
    }

    @Test
    @Slow("the transaction must be idle for five seconds")
    void workThatTheTransactionWaitsForIsRefused() {
        TransactionScope endless = REQUIRED.noTimeout();
        Mono<Long> inBody =
                Mono.deferContextual(session -> endless.run(insert(1).then(in(session, insert(2)))));
        Flux<Long> forEachRow = endless.stream(numbers(100_000)).concatMap(this::insert);

        List<Throwable> failures = await(Flux.just(inBody.flux(), forEachRow)
                .flatMap(work -> SESSION.run(work).then(Mono.<Throwable>empty()).onErrorResume(Mono::just))
                .collectList());

        assertThat(failures)
                .hasSize(2)
                .allSatisfy(failure -> assertThat(failure)
                        .isInstanceOf(ScopeViolationException.class)
                        .hasMessageContaining("inside that transaction, after it, or in suppress()"));
        assertThat(ids()).isEmpty();
    }

    @Test
    void aRetriedTransactionKeepsTheConnectionAndTheLock() {
        AtomicInteger attempts = new AtomicInteger();
        Mono<Long> conflict = run("do $$ begin raise exception using errcode = '40001'; end $$");
        Mono<Long> once = insert(1).then(Mono.defer(() -> attempts.incrementAndGet() < 3 ? conflict : Mono.empty()));
        Mono<String> unlock = text("select pg_advisory_unlock(" + key + ")::text");

        assertThat(await(SESSION.run(
                        lock().then(REQUIRED.retry(RetryPolicy.onConflict()).run(once))
                                .then(unlock))))
                .isEqualTo("true");

        assertThat(attempts).hasValue(3);
        assertThat(ids()).containsExactly(1);
    }

    @Test
    void suppressStepsOutAndSoDoesWorkThatSuspendsATransaction() {
        Flux<Mono<Integer>> outside = Flux.just(
                SUPPRESS.run(pid()),
                SUPPRESS.run(REQUIRED.run(pid())),
                SUPPRESS.run(SESSION.run(pid())),
                REQUIRED.run(REQUIRES_NEW.run(pid())),
                REQUIRED.run(pid().then(REQUIRES_NEW.run(pid()))),
                REQUIRED.run(pid().then(SESSION.run(pid()))));

        List<Integer> all = pids(SESSION, Flux.concat(pid(), Flux.concat(outside)));

        assertThat(all.subList(1, all.size())).hasSize(6).doesNotContain(all.get(0));
    }

    @Test
    void insideATransactionItCommitsByItself() {
        failureOf(REQUIRED.run(insert(1).then(SESSION.run(insert(2))).then(fail())));

        assertThat(ids()).containsExactly(2);
    }

    @Test
    void waitingThereForThatTransactionsLockIsFound() {
        assertThat(failureOf(REQUIRED.noTimeout().run(insert(1).then(SESSION.run(insert(1))))))
                .isInstanceOf(ScopeViolationException.class)
                .hasMessageContaining("waits for a lock");
    }

    @Test
    void waitingForASecondConnectionThatCannotComeIsFound() {
        usePool(1);
        TransactionScope endless = REQUIRED.noTimeout();

        assertThat(List.of(
                        SESSION.run(pid().then(SUPPRESS.run(pid()))),
                        SESSION.run(
                                endless.run(pid().then(REQUIRES_NEW.noTimeout().run(pid())))),
                        endless.run(pid().then(SESSION.run(pid())))))
                .allSatisfy(work -> assertThat(failureOf(work)).isInstanceOf(PoolStarvationException.class));
    }

    @Test
    void aTransactionInItCountsAsOneConnection() {
        usePool(2);

        await(SESSION.run(REQUIRED.run(insert(1).then(REQUIRES_NEW.run(insert(2))))));

        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void itHasAConnectionForEachDatabase() {
        Mono<Integer> otherPid = path.database(pg.pool(2))
                .sql("select pg_backend_pid()")
                .mapTo(Integer.class)
                .one();

        assertThat(pids(SESSION, Flux.merge(pid(), otherPid, pid(), otherPid).distinct()))
                .hasSize(2);
    }

    @Test
    void batchesLoadsScriptsAndBlocksSeeItsTemporaryTable() {
        usePool(1);
        Mono<Void> work = run("create temporary table staged (id int)")
                .then(db.batch(db.sql("insert into staged values (1)"), db.sql("insert into staged values (2)"))
                        .execute())
                .then(db.copyInto("staged", Flux.range(3, 3_000).map(Id::new)))
                .then(db.script("delete from staged where id = 3;").run())
                .then(db.script("delete from staged where id = 4;")
                        .statementByStatement()
                        .run())
                .then(db.parallel("trim")
                        .step("five", db.sql("delete from staged where id = 5"))
                        .step("six", db.sql("delete from staged where id = 6"))
                        .run())
                .then(db.copyInto("t", db.sql("select id from staged").mapTo(Id.class).stream()))
                .then();

        await(SESSION.run(work));

        assertThat(ids()).hasSize(2_998).startsWith(1, 2, 7);
    }

    @Test
    void aFailedScriptLeavesNoTransactionOpen() {
        for (String failing : List.of("select 1 / 0", "select pg_sleep(600)")) {
            Mono<?> script = db.script("begin; insert into t values (1); " + failing + "; commit;")
                    .statementByStatement()
                    .run()
                    .timeout(Duration.ofMillis(300))
                    .onErrorComplete();

            await(SESSION.run(pid().then(script).then(REQUIRED.run(insert(2)))));

            assertThat(ids()).containsExactly(2);
            pg.execute("delete from t");
        }
    }

    @Test
    void aScriptInATransactionLeavesTheSessionItsSettings() {
        Mono<String> settings = text("select concat_ws(' ', current_setting('search_path'), current_setting('role'),"
                + " current_setting('app.owner'), nullif(current_setting('app.tenant', true), ''),"
                + " nullif(current_setting('app.step', true), ''))");
        Mono<?> script = db.script("set search_path = ''; set role pg_read_all_stats; set app.owner = 'x';"
                        + " set app.tenant = 'x'; set app.step = 'x';")
                .run();
        Flux<String> insideAndAfter = Flux.just(REQUIRED, REQUIRED.isolation(IsolationLevel.SERIALIZABLE))
                .concatMap(scope -> scope.setting("app.tenant", "acme")
                        .run(run("set local app.step = 'one'").then(script).then(settings))
                        .concatWith(settings));
        Mono<Long> setUp =
                run("set search_path = public").then(run("set role pg_monitor")).then(run("set app.owner = 'ann'"));

        assertThat(await(SESSION.run(setUp.thenMany(insideAndAfter)).distinct().collectList()))
                .containsExactly("public pg_monitor ann acme one", "public pg_monitor ann");
    }

    private Flux<Id> rowsThenAQuery() {
        return Flux.range(1, 3_000).concatWith(pid().thenReturn(0)).map(Id::new);
    }

    @Test
    @Slow("the load must be idle for five seconds")
    void aLoadWhoseSourceRunsAQueryIsToldWhatToDo() {
        Query insert = db.sql("insert into t values (:id)");

        assertThat(failureOf(SESSION.run(insert.updateEach(rowsThenAQuery()))))
                .isInstanceOf(ScopeViolationException.class)
                .hasMessageContainingAll("bulk write", "source in suppress()", "in required()");
        assertThat(ids()).isEmpty();

        assertThat(await(SESSION.run(insert.updateEach(SUPPRESS.stream(rowsThenAQuery())))))
                .isEqualTo(3_001);
        pg.execute("truncate t");
        assertThat(await(SESSION.run(REQUIRED.run(insert.updateEach(rowsThenAQuery())))))
                .isEqualTo(3_001);
    }
}
