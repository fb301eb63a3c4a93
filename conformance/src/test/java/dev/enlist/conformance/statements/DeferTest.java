package dev.enlist.conformance.statements;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionEndedException;
import dev.enlist.tx.TransactionListener;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.R2dbcDataIntegrityViolationException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.scheduler.Schedulers;

class DeferTest extends OnBothPaths {

    private Mono<Void> defer(int id) {
        return db.sql("insert into t values (:id)").bind("id", id).defer();
    }

    @Test
    void itCompletesBeforeAnythingIsSent() {
        Mono<Integer> connections =
                Mono.fromSupplier(() -> pg.pool().getMetrics().orElseThrow().allocatedSize());

        assertThat(await(REQUIRED.run(defer(1).then(connections)))).isZero();
        assertThat(ids()).containsExactly(1);
    }

    @Test
    void theNextStatementSeesItsWritesInOrder() {
        Mono<List<Integer>> work = defer(1).then(
                        db.sql("update t set id = id * 10").defer())
                .then(defer(2))
                .then(db.sql("select id from t order by id")
                        .mapTo(Integer.class)
                        .list());

        assertThat(await(REQUIRED.run(work))).containsExactly(2, 10);
    }

    @Test
    void aFailureAtCommitFailsTheTransactionAndGivesNoValue() {
        Throwable failure =
                failureOf(REQUIRED.run(defer(1).then(defer(1)).then(defer(2)).thenReturn("done")));

        assertThat(failure).isInstanceOf(R2dbcDataIntegrityViolationException.class);
        assertThat(ids()).isEmpty();
    }

    @Test
    void aFailureIsNotHiddenByTheStatementThatCarriedIt() {
        Mono<Long> work = defer(1).then(defer(1)).then(insert(2));

        assertThat(sqlState(failureOf(REQUIRED.run(work)))).isEqualTo("23505");
        assertThat(sqlState(failureOf(REQUIRED.run(work.onErrorComplete())))).isEqualTo("23505");
        assertThat(ids()).isEmpty();
    }

    @Test
    void aRollbackDropsItUnsent() {
        pg.execute("create sequence s");
        Mono<Void> work =
                insert(1).then(db.sql("select nextval('s')").defer()).then(Mono.error(new IllegalStateException()));

        assertThat(failureOf(REQUIRED.run(work))).isInstanceOf(IllegalStateException.class);
        assertThat(pg.queryLong("select nextval('s')")).isEqualTo(1);
    }

    @Test
    void aFailureInsideNestedStaysThere() {
        Mono<String> inner = TransactionScope.nested()
                .run(defer(2).then(defer(1)).thenReturn("kept"))
                .onErrorResume(failure -> Mono.just(sqlState(failure)));

        assertThat(await(REQUIRED.run(defer(1).then(inner).delayUntil(state -> defer(3)))))
                .isEqualTo("23505");
        assertThat(ids()).containsExactly(1, 3);
    }

    @Test
    void aFailureBeforeNestedIsNotContainedByIt() {
        Mono<Long> inner = TransactionScope.nested().run(insert(2)).onErrorComplete();

        assertThat(sqlState(failureOf(REQUIRED.run(defer(1).then(defer(1)).then(inner)))))
                .isEqualTo("23505");
        assertThat(ids()).isEmpty();
    }

    @Test
    void theQueueIsBoundedByFlushing() {
        AtomicInteger answered = new AtomicInteger();
        AtomicInteger mostQueued = new AtomicInteger();
        db = db.listener(new TransactionListener() {
            @Override
            public void onStatement(Transaction transaction, String sql, Duration took, Throwable failure) {
                answered.incrementAndGet();
            }
        });
        Flux<Integer> work = Flux.range(1, 2_500)
                .concatMap(id -> defer(id).thenReturn(id))
                .doOnNext(id -> mostQueued.accumulateAndGet(id - answered.get(), Math::max));

        await(REQUIRED.run(work.then()));

        assertThat(mostQueued).hasValueBetween(900, 1_000);
        assertThat(ids()).hasSize(2_500);
    }

    @Test
    void manyAtOnceAllCommit() {
        await(REQUIRED.run(Flux.range(1, 1_500).flatMap(this::defer, 1_500).then()));

        assertThat(ids()).hasSize(1_500);
    }

    @Test
    void itWorksInABeforeCommitHookAndWithSeveralStatements() {
        Mono<Void> two = db.sql("insert into t values (:id); insert into t values (:id + 1)")
                .bind("id", 1)
                .defer();

        await(REQUIRED.run(
                Transaction.current().doOnNext(tx -> tx.beforeCommit(two)).then()));

        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void afterTheTransactionItIsRefused() {
        Mono<Void> late = await(REQUIRED.run(Transaction.current().map(tx -> tx.attach(defer(1)))));

        assertThat(failureOf(late)).isInstanceOf(TransactionEndedException.class);
        assertThat(ids()).isEmpty();
    }

    @Test
    void outsideATransactionItRunsAtOnce() {
        await(defer(1));

        assertThat(ids()).containsExactly(1);
        assertThat(sqlState(failureOf(defer(1)))).isEqualTo("23505");
    }

    @Test
    void largeWritesAreSentBeforeTheyFillTheHeap() {
        pg.execute("create table wide (n serial, body text)");
        Mono<Void> write = db.sql("insert into wide (body) values (:body)")
                .bind("body", "x".repeat(200_000))
                .defer();
        // A sequence shows another session how many have run.
        Mono<Long> sent = Mono.fromSupplier(() -> pg.queryLong("select last_value from wide_n_seq"))
                .subscribeOn(Schedulers.boundedElastic());

        assertThat(await(REQUIRED.run(write.repeat(99).then(sent)))).isBetween(75L, 99L);
    }
}
