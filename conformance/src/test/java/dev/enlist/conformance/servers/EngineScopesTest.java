package dev.enlist.conformance.servers;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.retry.RetryPolicy;
import dev.enlist.sql.Database;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.TransactionAbortedException;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.TransactionTimeoutException;
import io.r2dbc.spi.IsolationLevel;
import java.time.Duration;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Test;
import reactor.core.Disposable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.scheduler.Schedulers;

class EngineScopesTest extends OnMariaDbAndH2 {

    @Test
    void workIsSeenOnlyOnceCommitted() {
        Mono<List<Integer>> seenMeanwhile = insert(1).then(insert(2)).then(apart(Mono.fromCallable(this::ids)));

        assertThat(await(REQUIRED.run(seenMeanwhile))).isEmpty();
        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void aFailureRollsBackEvenIfSwallowed() {
        assertThat(kindOf(failureOf(REQUIRED.run(insert(1).then(insert(1))))))
                .isEqualTo(SqlFailure.Kind.UNIQUE_VIOLATION);
        assertThat(failureOf(REQUIRED.run(insert(1).then(insert(1).onErrorComplete()))))
                .isInstanceOf(TransactionAbortedException.class);
        assertThat(ids()).isEmpty();
    }

    @Test
    void savepointsUndoOnlyTheirOwnWork() {
        Mono<Long> failing = NESTED.run(insert(2).then(NESTED.run(insert(3))).then(insert(1)));

        await(REQUIRED.run(insert(1).then(Mono.when(failing.onErrorComplete(), NESTED.run(insert(4))))));

        assertThat(ids()).containsExactly(1, 4);
    }

    @Test
    void requiresNewOutlivesTheOuterRollback() {
        Mono<Long> inner = TransactionScope.requiresNew()
                .run(other.sql("insert into t values (2)").update());

        await(REQUIRED.rollbackOnly().run(insert(1).then(inner)));

        assertThat(ids()).containsExactly(2);
    }

    @Test
    void aThousandConcurrentStatementsShareTheTransaction() {
        await(REQUIRED.run(Flux.range(1, 1_000).flatMap(this::insert, 1_000).then()));

        assertThat(ids()).hasSize(1_000);
    }

    @Test
    void theDeadlineStopsAStatementAndKeepsTheConnection() {
        String session = await(text(engine.sessionId()));
        await(other.sql("select 1").update());

        assertThat(failureOf(
                        REQUIRED.timeout(Duration.ofMillis(500)).run(insert(1).then(text(engine.endless())))))
                .isInstanceOf(TransactionTimeoutException.class);

        awaitCount(engine.countEndless(), 0);
        assertThat(ids()).isEmpty();
        assertThat(await(text(engine.sessionId()))).isEqualTo(session);
    }

    @Test
    void cancellingStopsAStatementInAndOutsideAScope() {
        Mono<String> scoped = REQUIRED.run(insert(1).then(text(engine.endless())));
        // Outside a scope, H2 has ended a statement before subscribing to it returns.
        for (Mono<String> work : engine == Engine.H2 ? List.of(scoped) : List.of(scoped, text(engine.endless()))) {
            Disposable running = apart(work).subscribe();
            awaitCount(engine.countEndless(), 1);

            running.dispose();

            awaitCount(engine.countEndless(), 0);
            assertThat(await(text("select count(*) from t"))).isEqualTo("0");
        }
    }

    @Test
    void transactionsCancelledAtRandomLeaveBothRowsOrNeither() {
        Random random = new Random(9);

        await(Flux.range(1, 300)
                .flatMap(
                        id -> REQUIRED.run(insert(id).then(insert(-id)))
                                .subscribeOn(Schedulers.parallel())
                                .take(Duration.ofNanos(random.nextInt(8_000_000))),
                        2)
                .then(insert(0)));

        List<Integer> ids = ids();
        assertThat(ids).allMatch(id -> ids.contains(-id));
    }

    @Test
    void anIsolationLevelHoldsAndEndsWithItsTransaction() {
        Mono<String> count = text("select count(*) from t");
        Mono<Long> elsewhere = TransactionScope.suppress()
                .run(other.sql("insert into t select count(*) from t").update());
        Mono<Boolean> seesOthers = count.flatMap(before -> elsewhere.then(count).map(after -> !after.equals(before)));
        boolean byDefault = engine == Engine.H2;

        for (IsolationLevel level : List.of(IsolationLevel.READ_COMMITTED, IsolationLevel.REPEATABLE_READ)) {
            for (TransactionScope scope : List.of(REQUIRED, REQUIRED.rollbackOnly())) {
                assertThat(await(scope.isolation(level).run(seesOthers)))
                        .isEqualTo(level == IsolationLevel.READ_COMMITTED);
                assertThat(await(REQUIRED.run(seesOthers))).isEqualTo(byDefault);
            }
        }
    }

    @Test
    void aTransactionThatNamesNoLevelIsJoinedOnlyUpToReadCommitted() {
        await(REQUIRED.run(REQUIRED.isolation(IsolationLevel.READ_COMMITTED).run(insert(1))));

        assertThat(failureOf(REQUIRED.run(
                        REQUIRED.isolation(IsolationLevel.REPEATABLE_READ).run(insert(2)))))
                .isInstanceOf(ScopeViolationException.class)
                .hasMessageContaining("names no level");
        assertThat(ids()).containsExactly(1);
    }

    @Test
    void readOnlyRefusesWritesAndEndsWithItsTransaction() {
        assertThat(kindOf(failureOf(REQUIRED.readOnly().run(insert(1))))).isEqualTo(SqlFailure.Kind.READ_ONLY);
        assertThat(await(REQUIRED.readOnly().run(text("select count(*) from t"))))
                .isEqualTo("0");

        await(insert(2).then(REQUIRED.run(insert(3))));
        assertThat(ids()).containsExactly(2, 3);
    }

    @Test
    void aLockTimeoutActsAndEndsWithItsTransaction() {
        await(insert(1));
        String before = await(text(engine.lockTimeout()));
        TransactionScope impatient = TransactionScope.requiresNew().lockTimeout(Duration.ofMillis(50));
        Mono<Long> blocked = apart(impatient.run(db.sql("delete from t").update()));

        Throwable failure = failureOf(REQUIRED.timeout(Duration.ofSeconds(30))
                .run(other.sql("delete from t").update().then(blocked)));

        assertThat(kindOf(failure)).isEqualTo(SqlFailure.Kind.LOCK_TIMEOUT);
        assertThat(await(text(engine.lockTimeout()))).isEqualTo(before);

        Mono<String> changedTwice = NESTED.lockTimeout(Duration.ofSeconds(7)).run(text(engine.lockTimeout()));
        assertThat(await(impatient.run(insert(2).then(changedTwice)))).startsWith("7");
        assertThat(await(text(engine.lockTimeout()))).isEqualTo(before);
        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void anyOtherSettingIsRefused() {
        assertThat(failureOf(REQUIRED.setting("time_zone", "+01:00").run(insert(1))))
                .hasMessageContaining("time_zone cannot be limited to one transaction");
        assertThat(ids()).isEmpty();
    }

    @Test
    void aDeadlocksVictimSendsNothingMoreAndIsRetried() {
        execute("create table c (id int primary key, n int)", "insert into c values (1, 0), (2, 0)");
        List<SqlFailure.Kind> retried = new CopyOnWriteArrayList<>();
        TransactionScope scope =
                REQUIRED.retry(RetryPolicy.onConflict().onRetry(it -> retried.add(kindOf(it.failure()))));
        CompletableFuture<Long> first = new CompletableFuture<>();
        CompletableFuture<Long> second = new CompletableFuture<>();

        await(Mono.when(scope.run(crossing(1, 2, first, second)), scope.run(crossing(2, 1, second, first))));

        // Had the victim's insert been committed by itself, its second attempt would have met a duplicate.
        assertThat(ids()).containsExactly(1, 2);
        assertThat(await(db.sql("select n from c").mapTo(Integer.class).list())).containsExactly(2, 2);
        assertThat(retried).isNotEmpty().containsOnly(SqlFailure.Kind.DEADLOCK);
    }

    private Mono<Long> crossing(int own, int theirs, CompletableFuture<Long> held, CompletableFuture<Long> awaited) {
        return apart(add(other, own))
                .doOnNext(held::complete)
                .then(Mono.fromFuture(awaited, true))
                .then(apart(NESTED.run(add(other, theirs))).onErrorComplete())
                .then(other.sql("insert into t values (:id)").bind("id", own).update());
    }

    private static Mono<Long> add(Database database, int id) {
        return database.sql("update c set n = n + 1 where id = :id")
                .bind("id", id)
                .update();
    }
}
