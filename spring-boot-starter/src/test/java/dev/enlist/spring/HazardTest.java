package dev.enlist.spring;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.enlist.tx.PoolStarvationException;
import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.TransactionAbortedException;
import dev.enlist.tx.TransactionTimeoutException;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import java.time.Duration;
import java.util.List;
import java.util.Random;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.springframework.dao.DuplicateKeyException;
import reactor.core.Disposable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Signal;
import reactor.core.publisher.Sinks;
import reactor.core.scheduler.Schedulers;

/** Known ways to lose data or hang, written with only {@code @Transactional} and {@code DatabaseClient}. */
class HazardTest extends InApplication {

    private Mono<Void> sql(String text) {
        return client().sql(text).then();
    }

    private static String sqlState(Throwable error) {
        return SqlFailure.of(error).orElseThrow().sqlState();
    }

    @ParameterizedTest
    @CsvSource({"ANNOTATION, 20000", "CREATED_OPERATOR, 3000"})
    @Tag("slow")
    void cancelledTransactionsLeaveBothRowsOrNeither(Starter starter, int count) {
        poolOf(4);
        start();
        Random random = new Random(1);
        AtomicInteger cancelled = new AtomicInteger();
        List<Integer> delivered = Flux.range(0, count)
                .flatMap(
                        i -> starter.run(this, insert(2 * i).then(insert(2 * i + 1)))
                                // Some get long enough to commit, however slow the machine.
                                .timeout(
                                        i % 100 == 0 ? PATIENCE : Duration.ofNanos(random.nextInt(3_000_000)),
                                        Mono.fromRunnable(cancelled::incrementAndGet)),
                        8)
                .collectList()
                .block();
        db.assertClean(Duration.ofSeconds(20));
        assertThat(db.queryLong("select count(*) from (select from item group by id / 2 having count(*) = 1) half"))
                .isZero();
        assertThat(cancelled).hasPositiveValue();
        assertThat(delivered).isNotEmpty();
        assertThat(ids()).containsAll(delivered);
    }

    @Test
    void aSwallowedFailureOfAJoinedMethodAborts() {
        start();
        Mono<Object> swallowed = methods().required(insert(2).then(boom())).onErrorComplete();
        assertThatThrownBy(() -> await(methods().required(insert(1).then(swallowed))))
                .isInstanceOf(TransactionAbortedException.class)
                .hasCauseInstanceOf(Boom.class);
        assertThat(ids()).isEmpty();
    }

    @Test
    void aSwallowedDuplicateKeyAbortsUnlessItIsNested() {
        start();
        assertThatThrownBy(() ->
                        await(methods().required(insert(1).then(insert(1).onErrorComplete()))))
                .isInstanceOf(TransactionAbortedException.class)
                .satisfies(error -> assertThat(sqlState(error)).isEqualTo("23505"));
        assertThat(ids()).isEmpty();
        await(methods()
                .required(insert(1).then(methods().nested(insert(1)).onErrorComplete(DuplicateKeyException.class))));
        assertThat(ids()).containsExactly(1);
    }

    @Test
    void theFirstItemOfAFluxMeansCommitted() {
        start();
        assertThat(await(methods().held(insert(1).concatWith(insert(2))).next()))
                .isOne();
        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void aNestedMethodThatFailsLateLeavesItsSiblingsRow() {
        start();
        Mono<Object> first =
                methods().nested(insert(1).then(sql("select pg_sleep(0.05)")).then(boom()));
        await(methods().required(Mono.when(first.onErrorComplete(), methods().nested(insert(2)))));
        assertThat(ids()).containsExactly(2);
    }

    @Test
    void aWriteForEachRowOfAStreamCompletes() {
        start();
        Flux<Integer> rows = client().sql("select generate_series(1, 5000)")
                .mapValue(Integer.class)
                .all();
        assertThat(await(methods().required(rows.concatMap(this::insert).count())))
                .isEqualTo(5000);
        assertThat(await(methods().streamed(rows.flatMap(id -> insert(-id))).count()))
                .isEqualTo(5000);
        assertThat(ids()).hasSize(10_000);
    }

    @Test
    void aThousandConcurrentInsertsCommitOrReportTheirOwnFailure() {
        start();
        Flux<Integer> withDuplicate = Flux.range(1, 1000).flatMap(id -> insert(id == 500 ? 1 : id), 1000);
        assertThatThrownBy(() -> await(methods().held(withDuplicate).count()))
                .isInstanceOf(DuplicateKeyException.class);
        assertThat(ids()).isEmpty();
        Flux<Integer> onManyThreads =
                Flux.range(1, 1000).flatMap(id -> insert(id).subscribeOn(Schedulers.parallel()), 1000);
        await(methods().held(onManyThreads).count());
        assertThat(ids()).hasSize(1000);
    }

    @Test
    void transactionsThatStarveEachOtherOfConnectionsDoNotHang() {
        poolOf(2);
        start();
        Sinks.Empty<Void> bothHoldOne = Sinks.empty();
        AtomicInteger holders = new AtomicInteger();
        List<Signal<Integer>> outcomes = await(Flux.just(1, 2)
                .flatMap(id -> methods()
                        .required(insert(id)
                                .filter(it -> holders.incrementAndGet() == 2)
                                .doOnNext(it -> bothHoldOne.tryEmitEmpty())
                                .then(bothHoldOne.asMono())
                                .then(methods().requiresNew(insert(-id))))
                        .materialize())
                .collectList());
        assertThat(outcomes).filteredOn(Signal::isOnNext).hasSize(1);
        assertThat(outcomes).map(Signal::getThrowable).hasAtLeastOneElementOfType(PoolStarvationException.class);
        assertThat(ids()).hasSize(2);
    }

    @Test
    void theTimeoutCoversEveryKindOfWait() {
        db.execute("create table locked (id int)", "begin", "lock table locked");
        start();
        List<Mono<Void>> waits = List.of(
                sql("select pg_sleep(600)"),
                sql("select * from locked"),
                sql("select 1").repeat().then(),
                Mono.never());
        List<Signal<Void>> outcomes = await(Flux.range(0, waits.size())
                .flatMap(i ->
                        methods().withinOneSecond(insert(i).then(waits.get(i))).materialize())
                .collectList());
        db.execute("rollback");
        assertThat(outcomes)
                .map(Signal::getThrowable)
                .hasSize(4)
                .hasOnlyElementsOfType(TransactionTimeoutException.class)
                .allMatch(error -> error.getMessage().contains("within 1000 ms"));
        assertThat(ids()).isEmpty();
    }

    @Test
    void theTimeoutCoversAnEmptyPool() {
        poolOf(1);
        start();
        Connection only = await(Mono.from(bean(ConnectionFactory.class).create()));
        assertThatThrownBy(() -> await(methods().withinOneSecond(insert(1))))
                .isInstanceOf(TransactionTimeoutException.class)
                .hasMessageContaining("within 1000 ms");
        await(Mono.from(only.close()));
    }

    @Test
    void cancellingStopsTheStatementOnTheServerAndSparesTheNextBorrower() {
        poolOf(1);
        start();
        Disposable running =
                methods().required(insert(1).then(sql("select pg_sleep(600)"))).subscribe();
        db.awaitRunning("pg_sleep");
        running.dispose();
        await(methods().required(sql("select pg_sleep(0.2)").then(insert(2))));
        assertThat(ids()).containsExactly(2);
    }

    @Test
    void cancellingWhileBeginIsUnansweredLeavesNoTransactionOpen() {
        start(context -> context.registerBean(
                ConnectionFactory.class, () -> db.relayedPool(1), it -> it.setDestroyMethodName("")));
        var hold = db.relay().holdRepliesAfter("BEGIN");
        Disposable running = methods().required(insert(1)).subscribe();
        hold.awaitHeld();
        running.dispose();
        hold.release();
        await(insert(2));
        assertThat(ids()).containsExactly(2);
    }
}
