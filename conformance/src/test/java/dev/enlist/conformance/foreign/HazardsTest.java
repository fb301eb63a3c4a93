package dev.enlist.conformance.foreign;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.Slow;
import dev.enlist.retry.RetryPolicy;
import dev.enlist.tx.EnlistingConnectionFactory;
import dev.enlist.tx.PoolStarvationException;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionAbortedException;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.TransactionTimeoutException;
import io.r2dbc.spi.Connection;
import java.time.Duration;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Function;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import reactor.core.Disposable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** Ways of hanging or losing data that these libraries have on a bare pool. */
class HazardsTest extends WithOtherClients {

    private static final String ROWS = "select generate_series(1, 5000)";

    @ParameterizedTest
    @EnumSource
    @Slow("it makes 10,000 round trips for each client")
    void aWritePerRowInsideAStreamCompletes(Client client) {
        Function<Integer, Mono<Long>> write = id -> id % 10 == 0 ? client.insert(factory, id) : insert(id);

        await(REQUIRED.run(client.query(factory, ROWS).concatMap(write).then()));
        await(REQUIRED.run(
                client.query(factory, ROWS).map(id -> -id).flatMap(write).then()));

        assertThat(pg.queryLong("select count(*) from t")).isEqualTo(10_000);
    }

    @Test
    @Slow("it sends a statement for each of thousands of rows")
    void aForeignWritePerRowInsideOurOwnStreamCompletes() {
        await(REQUIRED.run(db.sql(ROWS).mapTo(Integer.class).stream()
                .flatMap(id -> Client.SPRING.insert(factory, id))
                .then()));

        assertThat(pg.queryLong("select count(*) from t")).isEqualTo(5_000);
    }

    @ParameterizedTest
    @EnumSource
    void aThousandInsertsAtOnceAllCommitOrReportTheFailedOne(Client client) {
        Function<Integer, Mono<Long>> write = id -> id % 2 == 0 ? client.insert(factory, id) : insert(id);

        Throwable failure = failureOf(
                REQUIRED.run(Flux.range(1, 1_000).map(id -> id == 300 ? 2 : id).flatMap(write, 1_000)));
        assertThat(sqlState(failure)).isEqualTo("23505");
        assertThat(failure).isNotInstanceOf(TransactionAbortedException.class);
        assertThat(ids()).isEmpty();

        await(REQUIRED.run(Flux.range(1, 1_000).flatMap(write, 1_000).then()));
        assertThat(ids()).hasSize(1_000);
    }

    @ParameterizedTest
    @EnumSource
    void theDeadlineStopsAStatementOnTheServer(Client client) {
        Flux<Integer> work = insert(1).thenMany(client.query(factory, "select 1 from pg_sleep(600)"));

        assertThat(failureOf(REQUIRED.timeout(Duration.ofMillis(300)).run(work)))
                .isInstanceOf(TransactionTimeoutException.class);
        assertThat(ids()).isEmpty();
    }

    @ParameterizedTest
    @EnumSource
    void cancellingStopsAStatementInsideTheClientsOwnTransaction(Client client) {
        Mono<Void> sleep = client.query(factory, "select 1 from pg_sleep(600)").then();
        Disposable running =
                REQUIRED.run(client.insertInOwnTransaction(factory, 1, sleep)).subscribe();
        pg.awaitRunning("pg_sleep(600)");

        running.dispose();

        pg.assertClean(PATIENCE);
        assertThat(ids()).isEmpty();
    }

    @ParameterizedTest
    @EnumSource
    void randomCancellationLeavesBothRowsOrNeither(Client client) {
        Random random = new Random(7);
        Set<Integer> reported = ConcurrentHashMap.newKeySet();

        await(Flux.range(1, 400)
                .flatMap(
                        id -> REQUIRED.run(client.insert(factory, id)
                                        .then(
                                                id % 2 == 0
                                                        ? insert(-id).then()
                                                        : client.insertInOwnTransaction(factory, -id, Mono.empty()))
                                        .thenReturn(id))
                                .doOnNext(reported::add)
                                .take(id % 20 == 0 ? PATIENCE : Duration.ofNanos(random.nextInt(12_000_000))),
                        8)
                .then());

        pg.assertClean(PATIENCE);
        List<Integer> rows = ids();
        assertThat(reported).isNotEmpty();
        assertThat(rows).containsAll(reported);
        assertThat(rows).containsAll(rows.stream().map(id -> -id).toList());
    }

    @ParameterizedTest
    @EnumSource
    void aConflictInTheClientsOwnTransactionRetriesOurs(Client client) {
        pg.execute("create function conflict() returns int language plpgsql"
                + " as $$ begin raise exception using errcode = '40001'; end $$");
        Mono<Integer> work = Transaction.current()
                .map(Transaction::attempt)
                .flatMap(attempt -> client.insertInOwnTransaction(
                                factory,
                                attempt,
                                client.query(factory, attempt < 3 ? "select conflict()" : "select 1")
                                        .then())
                        .thenReturn(attempt));

        assertThat(await(REQUIRED.retry(RetryPolicy.onConflict()).run(work))).isEqualTo(3);
        assertThat(ids()).containsExactly(3);
    }

    @Test
    void aNestedScopeInsideSpringsTransactionTakesSpringsStatementsWithIt() {
        Mono<Long> undone = TransactionScope.nested()
                .run(insert(2).then(Client.SPRING.insert(factory, 3)).then(Client.SPRING.insert(factory, 1)))
                .onErrorComplete();

        await(REQUIRED.run(Client.SPRING.insertInOwnTransaction(factory, 1, undone.then(insert(4)))));

        assertThat(ids()).containsExactly(1, 4);
    }

    @ParameterizedTest
    @EnumSource
    void waitingInSuppressForTheOnlyConnectionFailsEarly(Client client) {
        EnlistingConnectionFactory single = EnlistingConnectionFactory.of(pg.pool(1));
        Mono<Long> work =
                client.insert(single, 1).then(TransactionScope.suppress().run(client.insert(single, 2)));

        Throwable failure = failureOf(REQUIRED.run(work));
        assertThat(client == Client.SPRING ? failure.getCause() : failure).isInstanceOf(PoolStarvationException.class);
        assertThat(ids()).isEmpty();
    }

    @Test
    void aCancelledWaitForAnOrdinaryConnectionIsLeftToFinishAndGivenBack() {
        List<Connection> all =
                await(Flux.range(0, 4).concatMap(i -> factory.create()).collectList());
        factory.create().subscribe().dispose();
        assertThat(pg.pool().getMetrics().orElseThrow().pendingAcquireSize()).isOne();

        await(Flux.fromIterable(all).concatMap(Connection::close).then());

        pg.assertClean(PATIENCE);
    }
}
