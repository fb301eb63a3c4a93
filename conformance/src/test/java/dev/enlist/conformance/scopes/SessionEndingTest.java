package dev.enlist.conformance.scopes;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.Slow;
import dev.enlist.retry.RetryPolicy;
import dev.enlist.test.Relay;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.TransactionEndedException;
import dev.enlist.tx.TransactionException;
import dev.enlist.tx.TransactionTimeoutException;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.pool.ConnectionPoolConfiguration;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.ConnectionFactoryMetadata;
import io.r2dbc.spi.R2dbcException;
import io.r2dbc.spi.Result;
import java.lang.reflect.Proxy;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import reactor.core.Disposable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.scheduler.Schedulers;
import reactor.util.context.ContextView;

/** However a session ends, the next borrower of a pool of one gets a connection as that pool sets it up. */
class SessionEndingTest extends WithSessions {

    private static final String STATE = """
            select concat_ws(' ', current_setting('work_mem'), current_setting('app.hook'), current_schema(),
              to_regclass('pg_temp.staged'), (select string_agg(name, ' ') from pg_listening_channels() name))""";

    private ConnectionPool pool;
    private String fresh;

    @BeforeEach
    void usePoolWithSetUp() {
        pool = pg.track(new ConnectionPool(ConnectionPoolConfiguration.builder(pg.unpooled())
                .initialSize(0)
                .maxSize(1)
                .postAllocate(connection -> Flux.from(connection
                                .createStatement("set app.hook = 'set up'")
                                .execute())
                        .flatMap(Result::getRowsUpdated)
                        .then())
                .build()));
        db = path.database(pool);
        fresh = await(text(STATE));
    }

    private Mono<String> dirty() {
        return run("create temporary table staged (id int)")
                .then(run("set work_mem = '77MB'"))
                .then(run("set app.hook = 'changed'"))
                .then(run("listen news"))
                .then(text(STATE))
                .doOnNext(state -> assertThat(state).contains("77MB", "changed", "staged", "news"))
                .then(lock());
    }

    private void assertNothingIsLeft() {
        assertThat(await(text(STATE))).isEqualTo(fresh).contains("set up");
        assertThat(locks()).isZero();
    }

    private Mono<Integer> terminate() {
        return Mono.fromCallable(pg::terminateBackends).subscribeOn(Schedulers.boundedElastic());
    }

    @Test
    void bySuccess() {
        await(SESSION.run(dirty()));

        assertNothingIsLeft();
    }

    @Test
    void itsLocksAreFreeWhenTheResultComes() {
        Relay relay = useRelay();
        Relay.Hold unlocking = relay.holdRequestsFrom("pg_advisory_unlock_all");

        CompletableFuture<String> result = SESSION.run(lock()).toFuture();

        unlocking.awaitHeld();
        assertThat(result).isNotDone();
        unlocking.release();
        await(result);
        assertThat(locks()).isZero();
    }

    @Test
    void byAnError() {
        assertThat(failureOf(SESSION.run(dirty().then(fail())))).isSameAs(boom);

        assertNothingIsLeft();
    }

    @Test
    void byAFatalError() {
        LinkageError fatal = new LinkageError("fatal");

        assertThat(failureOf(SESSION.run(dirty().map(locked -> {
                            throw fatal;
                        }))
                        .onErrorMap(IllegalStateException::new)))
                .hasCause(fatal);

        assertNothingIsLeft();
    }

    @Test
    void byCancellingAStatementOrATransaction() {
        for (Mono<String> sleep : List.of(text(SLEEP), REQUIRED.run(insert(1).then(text(SLEEP))))) {
            Disposable running = SESSION.run(dirty().then(sleep)).subscribe();
            pg.awaitRunning("pg_sleep");

            running.dispose();

            assertNothingIsLeft();
        }
        assertThat(ids()).isEmpty();
    }

    @Test
    void theHooksOfATransactionThatIsCancelledWithItStillRunInIt() {
        Mono<Void> hooked = withTransaction(tx -> tx.afterRollback(run("insert into t select id from staged")));
        Disposable running = SESSION.run(run("create temporary table staged as select 7 id")
                        .then(REQUIRED.run(hooked.then(text(SLEEP)))))
                .subscribe();
        pg.awaitRunning("pg_sleep");

        running.dispose();

        assertNothingIsLeft();
        assertThat(ids()).containsExactly(7);
    }

    @Test
    void byCancellingAtAnyMoment() {
        Mono<Long> work =
                SESSION.run(lock().then(Mono.when(pid(), REQUIRED.run(pid()))).thenReturn(1L));

        for (int i = 0; i < 30; i++) {
            await(work.timeout(Duration.ofNanos(ThreadLocalRandom.current().nextLong(12_000_000)), Mono.empty()));
        }

        assertNothingIsLeft();
    }

    @Test
    void byItsDeadline() {
        assertThat(failureOf(SESSION.timeout(Duration.ofMillis(300)).run(dirty().then(text(SLEEP)))))
                .isInstanceOf(TransactionTimeoutException.class);

        assertThat(locks()).isZero();
        assertNothingIsLeft();
    }

    @Test
    void whileItWaitsForThePool() {
        Connection only = await(pool.create());

        assertThat(failureOf(SESSION.timeout(Duration.ofMillis(50)).run(insert(1))))
                .isInstanceOf(TransactionTimeoutException.class);

        await(Mono.from(only.close()));
        assertNothingIsLeft();
        assertThat(ids()).isEmpty();
    }

    @Test
    void aLostConnectionIsNotReplaced() {
        Mono<Throwable> attempt = insert(1).then(Mono.<Throwable>empty()).onErrorResume(Mono::just);
        List<Throwable> failures = new CopyOnWriteArrayList<>();

        assertThat(failureOf(SESSION.run(
                        dirty().then(terminate()).thenMany(attempt.repeat(1)).doOnNext(failures::add))))
                .hasMessageContaining("may have gone on without the locks");

        assertThat(SqlFailure.of(failures.get(0)).map(SqlFailure::kind)).contains(SqlFailure.Kind.CONNECTION_FAILURE);
        assertThat(failures.get(1))
                .isInstanceOf(TransactionException.class)
                .hasMessageContaining("lost its connection");
        assertThat(ids()).isEmpty();
        assertNothingIsLeft();
    }

    @Test
    void norByARetry() {
        AtomicInteger attempts = new AtomicInteger();
        Mono<Long> work = Mono.defer(() -> attempts.incrementAndGet() == 1 ? pid().then(terminate()) : Mono.empty())
                .then(insert(1));

        assertThat(failureOf(SESSION.run(
                        lock().then(REQUIRED.retry(RetryPolicy.onTransient()).run(work)))))
                .hasMessageContaining("lost its connection");

        assertThat(attempts).hasValue(2);
        assertThat(ids()).isEmpty();
    }

    @Test
    void aLossThatNoStatementMetIsReportedAtTheEnd() {
        assertThat(failureOf(SESSION.run(dirty().then(terminate()))))
                .isInstanceOf(TransactionException.class)
                .hasMessageContaining("may have gone on without the locks");

        assertNothingIsLeft();
    }

    @Test
    @Slow("a silent server is given over three seconds")
    void onASilentNetwork() {
        Relay relay = useRelay();

        assertThat(failureOf(SESSION.run(lock().doOnNext(locked -> relay.freeze()))))
                .hasMessageContaining("lost its connection");

        relay.resume();
        pg.await("the server to see the close", () -> locks() == 0);
    }

    @Test
    void workAfterTheEndIsRefused() {
        for (Mono<?> body : List.of(Mono.empty(), lock())) {
            ContextView ended = await(SESSION.run(body.then(Mono.deferContextual(Mono::just))));

            assertThat(List.of(insert(1), REQUIRED.run(insert(1)), SESSION.run(insert(1))))
                    .allSatisfy(late ->
                            assertThat(failureOf(in(ended, late))).isInstanceOf(TransactionEndedException.class));
        }
        assertThat(ids()).isEmpty();
    }

    @Test
    @Slow("such work is given a second")
    void workThatTheBodyHasLeftRunningIsStopped() {
        for (Mono<?> left :
                List.of(text(SLEEP), REQUIRED.noTimeout().run(insert(1).then(Mono.never())))) {
            Mono<Void> leave = Mono.deferContextual(session -> {
                in(session, left).onErrorComplete().subscribe();
                in(session, insert(2)).onErrorComplete().subscribe();
                return Mono.empty();
            });

            await(SESSION.run(dirty().then(leave)));

            awaitNoSleep(pg);
            pg.await("the lock to go", () -> locks() == 0);
            assertNothingIsLeft();
        }
        assertThat(ids()).isEmpty();
    }

    @Test
    void aLossThatNoStatementReportedFailsIt() {
        Relay relay = useRelay();
        relay.cutAfter("COMMIT");

        assertThat(failureOf(SESSION.run(lock().then(REQUIRED.verifyCommit().run(insert(1))))))
                .hasMessageContaining("may have gone on without the locks");

        assertThat(ids()).containsExactly(1);
    }

    @Test
    @Slow("a silent server is given over three seconds")
    void onASilentNetworkInsideATransaction() {
        db = path.database(pg.relayedPool(2));
        Relay.Hold unlocking = pg.relay().holdRequestsFrom("pg_advisory_unlock_all");

        assertThat(failureOf(REQUIRED.timeout(Duration.ofSeconds(8)).run(pid().then(SESSION.run(pid())))))
                .hasMessageContaining("lost its connection");

        unlocking.release();
    }

    @Test
    @Slow("such work is given a second")
    void aStreamThatOutlivesTheBodyDoesNotPassForWhole() {
        Flux<Integer> rows = db.sql("select generate_series(1, 5000)").mapTo(Integer.class).stream();

        assertThat(failureAfterTheEnd(paused -> paused.apply(rows)))
                .isInstanceOf(TransactionEndedException.class)
                .hasMessageContaining("may have been applied");
        assertThat(failureAfterTheEnd(paused -> REQUIRED.run(insert(1).then(paused.apply(rows)))))
                .isInstanceOfAny(TransactionException.class, R2dbcException.class);
        assertThat(ids()).isEmpty();
    }

    /** The work is given a way to read a stream that pauses at its first row, where the session's body ends. */
    private Throwable failureAfterTheEnd(Function<Function<Flux<Integer>, Mono<Void>>, Mono<Void>> work) {
        CompletableFuture<Void> paused = new CompletableFuture<>();
        CompletableFuture<Void> ended = new CompletableFuture<>();
        Mono<Void> left = work.apply(rows -> rows.concatMap(row -> {
                    paused.complete(null);
                    return Mono.fromFuture(ended, true);
                })
                .then());

        CompletableFuture<Void> outcome = await(SESSION.run(Mono.deferContextual(
                session -> Mono.fromFuture(paused).thenReturn(in(session, left).toFuture()))));
        ended.complete(null);
        return failureOf(outcome);
    }

    @Test
    void aWrapperThatHidesThePoolsConnectionIsRefused() {
        db = path.database(hiding(pool));

        assertThat(failureOf(SESSION.run(dirty())))
                .isInstanceOf(ScopeViolationException.class)
                .hasMessageContaining("Wrapped");

        assertNothingIsLeft();
    }

    @Test
    void oneBeneathThePoolIsNot() {
        db = path.database(pg.track(new ConnectionPool(ConnectionPoolConfiguration.builder(hiding(pg.unpooled()))
                .initialSize(0)
                .maxSize(1)
                .build())));

        await(SESSION.run(run("set work_mem = '77MB'")));

        assertThat(await(text("show work_mem"))).isNotEqualTo("77MB");
    }

    private static ConnectionFactory hiding(ConnectionFactory factory) {
        return new ConnectionFactory() {
            @Override
            public Mono<Connection> create() {
                return Mono.from(factory.create()).map(connection -> (Connection) Proxy.newProxyInstance(
                        Connection.class.getClassLoader(),
                        new Class<?>[] {Connection.class},
                        (proxy, method, arguments) -> method.invoke(connection, arguments)));
            }

            @Override
            public ConnectionFactoryMetadata getMetadata() {
                return factory.getMetadata();
            }
        };
    }
}
