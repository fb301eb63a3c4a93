package dev.enlist.conformance.diagnosis;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.servers.NeedsOwnSession;
import dev.enlist.retry.RetryPolicy;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.TransactionTimeoutException;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.pool.ConnectionPoolConfiguration;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.R2dbcTimeoutException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.reactivestreams.Publisher;
import org.springframework.r2dbc.core.DatabaseClient;
import reactor.core.Disposable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;
import reactor.test.StepVerifier;
import reactor.util.retry.Retry;

class DeadlineReportTest extends WithReports {

    private static final TransactionScope CHECKOUT = REQUIRED.named("checkout").timeout(Duration.ofMillis(1_000));
    private static final String START = "The scope \"checkout\" did not end within 1000 ms. ";
    private static final String REMEDY = "To allow more time, use timeout(...) or noTimeout().";

    /** Logins and first runs take long enough to be mentioned, so they are done before a deadline starts. */
    @BeforeEach
    void warmUp() {
        await(REQUIRED.run(insert(0).then(TransactionScope.requiresNew().run(run("select 1")))));
        pg.execute("delete from t");
    }

    private static Throwable timeout(Publisher<?> work) {
        Throwable failure = failureOf(work);
        assertThat(failure).isInstanceOf(TransactionTimeoutException.class);
        return failure;
    }

    /** The message without its totals, which appear only if a slow machine has spent time on something else. */
    private static String present(Throwable timeout) {
        return steady(timeout.getMessage())
                .replaceAll(" In all it has spent [^.]*\\.( The slowest took .*?\\)\\.)?", "");
    }

    @Test
    @NeedsOwnSession("a pooler hides the server's process")
    void aSlowStatement() {
        Throwable timeout = timeout(CHECKOUT.run(insert(1)
                .then(db.sql("select pg_sleep(:seconds)").bind("seconds", 600).update())));
        assertThat(present(timeout))
                .isEqualTo(START + "It has spent TIME running \"select pg_sleep(:seconds)\" (first used at HERE). "
                        + REMEDY);
        assertThat(notes(timeout)).isEqualTo("""
                The server is working on the statement, and no other session is in its way.
                The statement was:
                    select pg_sleep(:seconds)
                    Parameters: :seconds (Integer)
                    First used at HERE, in the scope "checkout", attempt 1""");
    }

    @Test
    @NeedsOwnSession("a pooler hides the server's process")
    void aLockOfAnotherApplication() {
        pg.execute("begin", "lock table t");
        assertThat(notes(timeout(CHECKOUT.run(insert(1)))))
                .startsWith(
                        "The statement is waiting for a lock on a table, held by server process ID of the application \"")
                .contains(", which is idle in transaction and began its transaction TIME ago.");
        pg.execute("rollback");
    }

    @Test
    @NeedsOwnSession("a pooler hides the server's process")
    void aLockOfOneOfOurOwnTransactionsBehindAnotherWaiter() {
        await(insert(1));
        Sinks.Empty<Void> locked = Sinks.empty();
        Mono<Long> update = run("update t set id = 1");
        Disposable holder = REQUIRED.named("import")
                .run(update.doOnSuccess(count -> locked.tryEmitEmpty()).then(Mono.never()))
                .subscribe();
        await(locked.asMono());
        assertThat(notes(timeout(CHECKOUT.run(update))))
                .startsWith(
                        "The statement is waiting for a lock on a row, held by server"
                                + " process ID of this application: \"import\", for TIME, idle for TIME after \"update t set id = 1\" (first used at HERE).");

        CompletableFuture<Long> ahead = update.toFuture();
        pg.awaitLockWait();
        assertThat(notes(timeout(CHECKOUT.run(update))))
                .startsWith("The statement is waiting for a lock on a row. It is behind 1 other"
                        + " waiting session, held up by server process ID of this application: \"import\"");
        holder.dispose();
        await(Mono.fromFuture(ahead));
    }

    @Test
    void theStatementOfABatchThatWasRunning() {
        Throwable timeout = timeout(CHECKOUT.run(
                db.batch(db.sql("select 1"), db.sql(SLEEP), db.sql("select 3")).execute()));
        assertThat(notes(timeout)).contains("The statement was:\n    " + SLEEP + "\n");
    }

    @Test
    void theApplicationsOwnCode() {
        assertThat(present(timeout(CHECKOUT.run(insert(1).then(Mono.never())))))
                .isEqualTo(START
                        + "It has spent TIME in the application's code, after \"insert into t values (:id)\" (first used at HERE). "
                        + REMEDY);
        assertThat(present(timeout(CHECKOUT.run(Mono.never()))))
                .isEqualTo(START + "It has spent TIME in the application's code, before any statement was sent. "
                        + REMEDY);
    }

    @Test
    void timeThatWentBeforeThePresentActivity() {
        TransactionScope longer = CHECKOUT.timeout(Duration.ofSeconds(2));
        assertThat(steady(timeout(longer.run(
                                run("select pg_sleep(1.2)").then(insert(1)).then(Mono.never())))
                        .getMessage()))
                .contains(
                        "In all it has spent TIME in statements and TIME in the application's code, and has finished ")
                .contains("The slowest took TIME, for \"select pg_sleep(1.2)\" (first used at HERE).");
    }

    @Test
    void aFullPool() {
        ConnectionPool pool = pg.pool(5);
        db = path.database(pool);
        Connection outside = await(pool.create());
        List<Disposable> holders = new ArrayList<>();
        for (int i = 1; i <= 3; i++) {
            holders.add(REQUIRED.named("nightly-export").run(run(SLEEP)).subscribe());
        }
        awaitSleepers(3);
        holders.add(DatabaseClient.create(path.clients(pool))
                .sql("select pg_sleep(3)")
                .then()
                .subscribe());
        awaitSleepers(4);

        assertThat(present(timeout(CHECKOUT.run(insert(1))))).isEqualTo(START + """
                It has waited TIME for a connection. The pool has room for 5 connections, held by:
                  "nightly-export" (3 connections), the oldest for TIME, running "select pg_sleep(600)" (first used at HERE)
                  another client outside a transaction, for TIME, whose last statement is "select pg_sleep(3)"
                  1 outside Enlist
                """ + REMEDY);
        holders.subList(0, 3).forEach(Disposable::dispose);
        await(Mono.from(outside.close()));
        pg.assertClean(PATIENCE);
    }

    @Test
    void aPoolThatIsFullOfAbandonedStatements() {
        ConnectionPool pool = pg.pool(1);
        db = path.database(pool);
        Disposable caller = DatabaseClient.create(path.clients(pool))
                .sql("select pg_sleep(600)")
                .then()
                .subscribe();
        awaitSleepers(1);
        caller.dispose();

        assertThat(present(timeout(CHECKOUT.run(insert(1))))).isEqualTo(START + """
                It has waited TIME for a connection. The pool has room for 1 connection, held by:
                  another client, which has stopped waiting for "select pg_sleep(600)"
                """ + REMEDY);
        awaitSleepers(0);
        pg.assertClean(PATIENCE);
    }

    private void awaitSleepers(int count) {
        pg.await(
                "sleepers",
                () -> pg.queryLong("select count(*) from pg_stat_activity where wait_event = 'PgSleep'"
                                + " and application_name = '" + pg.schema() + "'")
                        == count);
    }

    @Test
    void thePoolsOwnLimitAndStarvationNameTheHoldersToo() {
        db = path.database(pg.pool(1));
        assertThat(steady(failureOf(CHECKOUT.noTimeout()
                                .run(insert(1)
                                        .then(TransactionScope.requiresNew().run(insert(2)))))
                        .getMessage()))
                .startsWith("All 1 connections of the pool are held")
                .endsWith("""
                        The pool has room for 1 connection, held by:
                          "checkout", for TIME, idle for TIME after "insert into t values (:id)" (first used at HERE)""");

        ConnectionPool limited = pg.track(new ConnectionPool(ConnectionPoolConfiguration.builder(pg.unpooled())
                .initialSize(1)
                .maxSize(1)
                .maxAcquireTime(Duration.ofSeconds(2))
                .build()));
        await(limited.warmup());
        db = path.database(limited);
        Disposable holder =
                TransactionScope.session().named("report").run(run(SLEEP)).subscribe();
        awaitSleepers(1);
        Throwable failure = failureOf(insert(1));
        assertThat(failure).isInstanceOf(R2dbcTimeoutException.class);
        assertThat(notes(failure)).isEqualTo("""
                The pool has room for 1 connection, held by:
                  the session "report", for TIME, running "select pg_sleep(600)" (first used at HERE)""");
        holder.dispose();
        pg.assertClean(PATIENCE);
    }

    @Test
    void theWaitBetweenRetries() {
        Mono<Long> conflict = run("do $$ begin raise 'no' using errcode = '40001'; end $$");
        assertThat(present(timeout(CHECKOUT.retry(Retry.fixedDelay(5, Duration.ofMinutes(1)))
                        .run(conflict))))
                .isEqualTo(START + "It has waited TIME between retries, after attempt 1. " + REMEDY);
    }

    @Test
    void theCommit() {
        pg.execute(
                "create function slow() returns trigger language plpgsql as 'begin perform pg_sleep(600); return null; end'",
                "create constraint trigger slow after insert on t deferrable initially deferred for each row execute function slow()");
        assertThat(present(timeout(CHECKOUT.run(insert(1)))))
                .isEqualTo(START + "It has spent TIME in COMMIT. " + REMEDY);
    }

    @Test
    void innerWorkIsNotTakenForTheApplicationsCode() {
        assertThat(present(timeout(CHECKOUT.run(
                        TransactionScope.requiresNew().named("audit").run(run(SLEEP))))))
                .contains("Its inner work, \"audit\", has spent TIME running \"" + SLEEP + '"');
        assertThat(present(timeout(CHECKOUT.run(TransactionScope.suppress().run(run(SLEEP))))))
                .contains("Its inner work, a statement outside a transaction, has spent TIME running \"" + SLEEP + '"');
        pg.assertClean(PATIENCE);
    }

    @Test
    void scopesThatOwnNoTransactionReportToo() {
        Duration limit = Duration.ofMillis(500);
        Mono<Long> sleep = run(SLEEP);
        assertThat(List.of(
                        TransactionScope.supports().timeout(limit).run(sleep),
                        TransactionScope.session().timeout(limit).run(sleep),
                        REQUIRED.run(TransactionScope.nested().timeout(limit).run(sleep)),
                        REQUIRED.run(REQUIRED.timeout(limit).run(sleep))))
                .allSatisfy(work ->
                        assertThat(present(timeout(work))).contains(" has spent TIME running \"" + SLEEP + '"'));
        pg.assertClean(PATIENCE);
    }

    @Test
    void aSubscriberThatTakesNoRows() {
        Flux<Integer> rows = db.sql("select generate_series(1, 100000)").mapTo(Integer.class).stream();
        StepVerifier.create(TransactionScope.supports().timeout(Duration.ofSeconds(1)).stream(rows), 0)
                .expectErrorSatisfies(timeout -> assertThat(timeout)
                        .hasMessageContaining("is waiting for the application to take more of the rows"))
                .verify(PATIENCE);
        pg.assertClean(PATIENCE);
    }

    @Test
    void aNestedScopeThatWaitsForItsParent() {
        Mono<Long> stuck = Transaction.current()
                .flatMap(parent ->
                        TransactionScope.nested().run(insert(1).then(Mono.fromFuture(() -> parent.fork(insert(2))))));
        assertThat(timeout(CHECKOUT.run(stuck))).hasMessageContaining("cannot be sent until a nested() scope ends");
    }

    @Test
    void theSwitchKeepsTheTextOut() {
        withoutNotes(() -> {
            Throwable timeout = timeout(CHECKOUT.run(run(SLEEP)));
            assertThat(present(timeout)).contains("running <hidden SQL> (first used at HERE)");
            assertThat(notes(timeout)).doesNotContain("pg_sleep");
        });
    }

    @Test
    @NeedsOwnSession("a pooler hides the server's process")
    void theLockIsKnownBeforeTheErrorArrivesWhateverTheScope() {
        Duration limit = Duration.ofMillis(300);
        pg.execute("begin", "lock table t");
        for (Mono<Long> work : List.of(
                TransactionScope.supports().timeout(limit).run(insert(1)),
                REQUIRED.timeout(limit).run(TransactionScope.requiresNew().run(insert(1))))) {
            assertThat(await(work.map(String::valueOf).onErrorResume(timeout -> Mono.just(notes(timeout)))))
                    .contains("waiting for a lock on a table");
            pg.await(
                    "the statement to stop",
                    () -> pg.queryLong("select count(*) from pg_locks where not granted and relation = 't'::regclass")
                            == 0);
        }
        pg.execute("rollback");
    }

    @Test
    void aJoinedScopeDoesNotClaimItsSiblingsStatement() {
        Mono<Object> stalled = REQUIRED.timeout(Duration.ofMillis(300)).run(Mono.never());
        assertThat(timeout(REQUIRED.run(Mono.when(run(SLEEP), stalled))))
                .hasMessageContaining("Its transaction has spent");
    }

    @Test
    void theWaitOfAPolicyThatWrapsAScopeCountsToo() {
        Mono<Long> conflict = REQUIRED.run(run("do $$ begin raise 'no' using errcode = '40001'; end $$"));
        RetryPolicy slow = RetryPolicy.onConflict().backoff(Duration.ofDays(100), Duration.ofDays(100));
        assertThat(present(timeout(TransactionScope.supports()
                        .timeout(Duration.ofMillis(500))
                        .run(slow.wrap(conflict)))))
                .contains("It has waited TIME between retries.");
    }
}
