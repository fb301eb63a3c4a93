package dev.enlist.conformance.scopes;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.tx.Participant;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionAbortedException;
import dev.enlist.tx.TransactionListener;
import io.r2dbc.spi.R2dbcException;
import java.time.Duration;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Mono;
import reactor.util.retry.Retry;

/** Hooks, participants and listeners. */
class HooksTest extends WithScopes {

    @Test
    void everyoneHearsOfACommitInOrderAndBeforeTheResult() {
        await(REQUIRED.run(insert(1).then(registerAll())).then(events.note("result")));

        assertThat(events.seen)
                .containsExactly("before commit", "buffer prepare", "buffer commit", "after commit", "result");
    }

    @Test
    void everyoneHearsOfARollbackInOrderAndBeforeTheError() {
        await(REQUIRED.run(insert(1).then(registerAll()).then(fail())).onErrorResume(e -> events.note("error")));

        assertThat(events.seen).containsExactly("buffer rollback", "after rollback", "error");
    }

    @Test
    void aPreparedParticipantFollowsACommitThatTheServerRefuses() {
        pg.execute("create table child (id int references t deferrable initially deferred)");

        failureOf(REQUIRED.run(run("insert into child values (1)").then(registerAll())));

        assertThat(events.seen).containsExactly("before commit", "buffer prepare", "buffer rollback", "after rollback");
    }

    @Test
    void aBeforeCommitHookRunsInsideAndMayRegisterAnother() {
        Mono<Void> hook = insert(2).then(withTransaction(tx -> tx.beforeCommit(insert(3))));

        await(REQUIRED.run(insert(1).then(withTransaction(tx -> tx.beforeCommit(hook)))));

        assertThat(pg.queryLong("select count(distinct xmin::text) from t")).isEqualTo(1);
        assertThat(ids()).containsExactly(1, 2, 3);
    }

    @Test
    void aBeforeCommitHookVetoesWithItsOwnError() {
        assertThat(failureOf(REQUIRED.run(insert(1).then(withTransaction(tx -> tx.beforeCommit(fail()))))))
                .isSameAs(boom);
        assertThat(failureOf(REQUIRED.run(insert(1).then(withTransaction(tx -> tx.beforeCommit(insert(1)))))))
                .isInstanceOf(R2dbcException.class);
        assertThat(ids()).isEmpty();
    }

    @Test
    void aBeforeCommitHookMayTranslateItsStatementsFailureButNotSwallowIt() {
        Mono<Long> duplicate = REQUIRED.run(insert(1));
        Mono<Long> translates = duplicate.onErrorMap(IllegalArgumentException::new);

        assertThat(failureOf(REQUIRED.run(insert(1).then(withTransaction(tx -> tx.beforeCommit(translates))))))
                .isInstanceOf(IllegalArgumentException.class);
        assertThat(failureOf(REQUIRED.run(
                        insert(1).then(withTransaction(tx -> tx.beforeCommit(duplicate.onErrorComplete()))))))
                .isInstanceOf(TransactionAbortedException.class);
        assertThat(ids()).isEmpty();
    }

    @Test
    void aParticipantsVetoRollsBackTheDatabaseAndTheOthers() {
        Mono<Void> enlist = withTransaction(tx -> {
            tx.enlist(events.participant("a", Mono.empty()));
            tx.enlist(events.participant("b", fail()));
        });

        assertThat(failureOf(REQUIRED.run(insert(1).then(enlist)))).isSameAs(boom);
        assertThat(events.seen).containsExactly("a prepare", "b prepare", "a rollback", "b rollback");
        assertThat(ids()).isEmpty();
    }

    @Test
    void laterHooksRunOutsideOnceTheConnectionIsBack() {
        usePool(1);

        await(REQUIRED.run(insert(1).then(withTransaction(tx -> tx.afterCommit(insert(2))))));
        failureOf(REQUIRED.run(insert(3)
                .then(withTransaction(tx -> tx.afterRollback(REQUIRED.run(insert(4)))))
                .then(fail())));

        assertThat(ids()).containsExactly(1, 2, 4);
    }

    @Test
    void aFailedAfterCommitHookIsReportedAndChangesNothing() {
        Mono<Void> hooks = withTransaction(tx -> {
            tx.afterCommit(fail());
            tx.afterCommit(events.note("next hook"));
        });

        assertThat(await(REQUIRED.listener(events).run(hooks.then(insert(1))))).isEqualTo(1);
        assertThat(events.seen).endsWith("commit", "hook failed", "next hook");
        assertThat(events.failures).containsExactly(boom);
        assertThat(ids()).containsExactly(1);
    }

    @Test
    void aFailedAfterRollbackHookIsAttachedToTheFirstError() {
        Throwable failure = failureOf(REQUIRED.run(
                withTransaction(tx -> tx.afterRollback(fail())).then(insert(1)).then(insert(1))));

        assertThat(sqlState(failure)).isEqualTo("23505");
        assertThat(failure.getSuppressed()).contains(boom);
    }

    @Test
    void aListenerHearsEachStepOfEachAttemptWithoutValues() {
        Mono<Long> body = inTransaction(tx -> insert(4711).then(tx.attempt() == 1 ? fail() : Mono.just(1L)));

        await(REQUIRED.named("order").listener(events).retry(Retry.max(1)).run(body));

        String insert = "insert into t values ($1)";
        assertThat(events.seen)
                .containsExactly("begin order#1", insert, "rollback", "begin order#2", "retry", insert, "commit");
        assertThat(events.failures).containsExactly(boom, boom);
    }

    @Test
    void aListenerIsToldHowLongThingsTook() {
        await(REQUIRED.listener(events).run(run("select pg_sleep(0.05)")));

        assertThat(events.durations).hasSize(2).isSorted().allMatch(took -> took.toMillis() >= 50);
    }

    @Test
    void aDatabasesListenerHearsOfStatementsOutsideAScope() {
        failureOf(db.listener(events).sql("select 1 / 0").update());

        assertThat(events.seen).containsExactly("alone select 1 / 0");
        assertThat(sqlState(events.failures.get(0))).isEqualTo("22012");
    }

    @Test
    void aListenerThatThrowsDisturbsNobody() {
        TransactionListener broken = new TransactionListener() {
            @Override
            public void onCommit(Transaction transaction, Duration duration) {
                throw new LinkageError("broken listener");
            }
        };

        assertThat(await(REQUIRED.listener(broken).listener(events).run(insert(1))))
                .isEqualTo(1);
        assertThat(events.seen).endsWith("commit");
    }

    private Mono<Void> registerAll() {
        Participant buffer = events.participant("buffer", Mono.empty());
        return withTransaction(tx -> {
            tx.afterCommit(events.note("after commit"));
            tx.afterRollback(events.note("after rollback"));
            tx.enlist(buffer);
            tx.enlist(buffer);
            tx.beforeCommit(events.note("before commit"));
        });
    }
}
