package dev.enlist.conformance.scopes;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.tx.TransactionAbortedException;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.TransactionTimeoutException;
import java.time.Duration;
import java.util.Random;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

class AtomicityTest extends OnBothPaths {

    @Test
    void transactionsCancelledAtRandomKeepBothRowsOrNeither() {
        Random random = new Random(1);
        int count = 20_000;

        Flux.range(0, count)
                .flatMap(
                        n -> REQUIRED.run(insert(2 * n).then(insert(2 * n + 1)))
                                .timeout(Duration.ofNanos(1_000L * random.nextInt(3_000)), Mono.empty()),
                        8)
                .blockLast(Duration.ofMinutes(2));

        pg.assertClean();
        assertThat(pg.queryLong("select count(*) from (select 1 from t group by id / 2 having count(*) = 1) halves"))
                .isZero();
        assertThat(pg.queryLong("select count(*) / 2 from t")).isBetween(1L, count - 1L);
    }

    @Test
    void aJoinedScopesSwallowedFailureAbortsTheTransaction() {
        RuntimeException cause = new IllegalStateException("inner");
        Mono<Long> inner = REQUIRED.run(insert(2).then(Mono.error(cause)));

        Throwable failure = failureOf(REQUIRED.run(insert(1).then(inner.onErrorReturn(0L))));

        assertThat(failure)
                .isInstanceOf(TransactionAbortedException.class)
                .cause()
                .isSameAs(cause);
        assertThat(ids()).isEmpty();
    }

    @Test
    void theFirstItemOfATransactionalFluxMeansItHasCommitted() {
        assertThat(await(REQUIRED.run(Flux.concat(insert(1), insert(2))).next()))
                .isEqualTo(1);

        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void aNestedScopesFailureSparesItsSibling() {
        TransactionScope nested = TransactionScope.nested();
        Mono<Long> failsLater =
                nested.run(insert(1).then(insert(3)).then(insert(1))).onErrorReturn(0L);

        await(REQUIRED.run(Mono.when(failsLater, nested.run(insert(2)))));

        assertThat(ids()).containsExactly(2);
    }

    @Test
    void aWritePerRowInsideAStreamCompletes() {
        Flux<Integer> rows = db.sql("select generate_series(1, 5000)").mapTo(Integer.class).stream();

        await(REQUIRED.run(rows.concatMap(this::insert)
                .thenMany(rows.flatMap(id -> insert(-id)))
                .then()));

        assertThat(ids()).hasSize(10_000);
    }

    @Test
    void theDeadlineStopsARunningStatement() {
        Mono<Long> sleep = insert(1).then(db.sql("select pg_sleep(120)").update());

        assertThat(failureOf(REQUIRED.timeout(Duration.ofSeconds(1)).run(sleep)))
                .isInstanceOf(TransactionTimeoutException.class);
        assertThat(ids()).isEmpty();
    }

    @Test
    void aBatchStreamsEachStatementsResult() {
        Flux<String> results = db.sql("insert into t values (:a); select id from t where false; select id + :a from t")
                .bind("a", 2)
                .results()
                .concatMap(result -> result.rows(Integer.class)
                        .collectList()
                        .zipWith(result.rowsUpdated(), (rows, count) -> result.index() + ":" + rows + count));

        assertThat(await(results.collectList())).containsExactly("0:[]1", "1:[]0", "2:[4]1");
    }
}
