package dev.enlist.conformance.scopes;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.tx.TransactionAbortedException;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;

class NestedTest extends WithScopes {

    @Test
    void aFailureInsideSparesTheOuterWork() {
        Mono<Long> duplicate = NESTED.run(insert(2).then(insert(1)));

        await(REQUIRED.run(insert(1).then(duplicate.onErrorComplete()).then(insert(3))));

        assertThat(ids()).containsExactly(1, 3);
    }

    @Test
    void aFailureSwallowedInsideFailsOnlyTheNestedScope() {
        Mono<Long> swallows = NESTED.run(insert(2).then(insert(1).onErrorReturn(0L)));

        Throwable failure = await(
                REQUIRED.run(insert(1).then(swallows).cast(Throwable.class).onErrorResume(Mono::just)));

        assertThat(failure).isInstanceOf(TransactionAbortedException.class);
        assertThat(sqlState(failure)).isEqualTo("23505");
        assertThat(ids()).containsExactly(1);
    }

    @Test
    void releasedWorkGoesWithTheOuterRollback() {
        failureOf(REQUIRED.run(NESTED.run(insert(1)).then(fail())));

        assertThat(ids()).isEmpty();
    }

    @Test
    void aFailureSparesASiblingThatRunsBesideIt() {
        Mono<Long> failsLater =
                NESTED.run(insert(1).then(insert(3)).then(insert(1))).onErrorReturn(0L);

        await(REQUIRED.run(Mono.when(failsLater, NESTED.run(insert(2)))));

        assertThat(ids()).containsExactly(2);
    }

    @Test
    void aFailureSparesTheParentsStatementsThatRunBesideIt() {
        Mono<Long> failsLater = NESTED.run(insert(1).then(insert(3)).then(fail()));

        await(REQUIRED.run(Mono.when(failsLater.onErrorComplete(), insert(2), insert(4))));

        assertThat(ids()).containsExactly(2, 4);
    }

    @Test
    void hundredsOfSiblingsEachKeepOrLoseTheirOwnRows() {
        Flux<Long> siblings = Flux.range(0, 300)
                .flatMap(id -> NESTED.run(insert(id).then(id % 3 == 0 ? insert(id) : Mono.empty()))
                        .onErrorComplete());

        await(REQUIRED.run(siblings.then()));

        assertThat(ids()).hasSize(200).noneMatch(id -> id % 3 == 0);
    }

    @Test
    void eachOfManyLevelsRollsBackAlone() {
        Mono<Long> levels = Mono.empty();
        for (int level = 40; level > 0; level--) {
            Mono<Long> body = insert(level).then(levels);
            levels = NESTED.run(level == 21 ? body.then(fail()) : body).onErrorComplete();
        }

        await(REQUIRED.run(levels));

        assertThat(ids()).hasSize(20).endsWith(20);
    }

    @Test
    void hooksParticipantsAndDeferredWritesGoWithTheRollback() {
        Mono<Void> undone = withTransaction(tx -> {
                    tx.beforeCommit(events.note("before commit"));
                    tx.afterCommit(events.note("after commit"));
                    tx.afterRollback(events.note("after rollback"));
                    tx.enlist(events.participant("buffer", Mono.empty()));
                })
                .then(db.sql("insert into t values (2)").defer())
                .then(fail());

        await(REQUIRED.run(db.sql("insert into t values (1)")
                .defer()
                .then(NESTED.run(undone).onErrorComplete())));

        assertThat(events.seen).containsExactly("buffer rollback", "after rollback");
        assertThat(ids()).containsExactly(1);
    }

    @Test
    void theHooksOfAReleasedScopeFollowTheTransaction() {
        Mono<Void> released = NESTED.run(withTransaction(tx -> {
            tx.afterCommit(events.note("after commit"));
            tx.afterRollback(events.note("after rollback"));
        }));

        await(REQUIRED.run(released.then(events.note("outer work"))));
        failureOf(REQUIRED.run(released.then(fail())));

        assertThat(events.seen).containsExactly("outer work", "after commit", "after rollback");
    }

    @Test
    void aDeferredWritesFailureBelongsToItsNestedScope() {
        Mono<String> nested = NESTED.run(db.sql("insert into t values (1)").defer())
                .thenReturn("kept")
                .onErrorResume(failure -> Mono.just(sqlState(failure)));

        assertThat(await(REQUIRED.run(insert(1).then(nested)))).isEqualTo("23505");
        assertThat(ids()).containsExactly(1);
    }

    @Test
    void aConflictDoomsTheWholeTransaction() {
        Mono<Long> conflict = run("do $$ begin raise exception using errcode = '40001'; end $$");

        Throwable failure =
                failureOf(REQUIRED.run(insert(1).then(NESTED.run(conflict).onErrorComplete())));

        assertThat(failure).isInstanceOf(TransactionAbortedException.class);
        assertThat(sqlState(failure)).isEqualTo("40001");
        assertThat(ids()).isEmpty();
    }

    @Test
    void aNestedScopeStopsItsStatementThoughTheParentHasWritesInFlight() {
        Sinks.Empty<Void> giveUp = Sinks.empty();
        CompletableFuture<Long> result = REQUIRED.run(db.sql("insert into t values (1)")
                        .defer()
                        .then(NESTED.run(run(SLEEP)).takeUntilOther(giveUp.asMono()))
                        .then(insert(2)))
                .toFuture();

        pg.awaitRunning("pg_sleep");
        giveUp.emitEmpty(Sinks.EmitFailureHandler.FAIL_FAST);

        assertThat(await(result)).isEqualTo(1);
        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void theParentCanWritePerItemOfANestedStream() {
        Flux<Integer> rows = db.sql("select generate_series(1, 2000)").mapTo(Integer.class).stream();

        await(REQUIRED.run(NESTED.stream(rows).concatMap(this::insert).then()));

        assertThat(ids()).hasSize(2_000);
    }

    @Test
    void aNestedScopePerRowOfTheParentsStreamCompletes() {
        Flux<Integer> rows = db.sql("select generate_series(1, 700)").mapTo(Integer.class).stream();

        await(REQUIRED.run(rows.concatMap(id -> NESTED.run(insert(id / 2)).onErrorComplete())
                .then()));

        assertThat(ids()).hasSize(351);
    }

    @Test
    void workAttachedToTheParentFromInsideRunsInTheSavepoint() {
        await(REQUIRED.run(inTransaction(parent -> NESTED.run(insert(1).then(parent.attach(insert(2)))))));

        assertThat(ids()).containsExactly(1, 2);
    }
}
