package dev.enlist.conformance.retry;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.servers.NeedsOwnSession;
import dev.enlist.retry.RetriesExhaustedException;
import dev.enlist.retry.RetryEvent;
import dev.enlist.sql.Database;
import dev.enlist.tx.CommitUnknownException;
import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.SqlFailure.Kind;
import io.r2dbc.spi.R2dbcException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import reactor.core.publisher.Mono;

/** Failures that only {@code onTransient()} retries, and those that look alike but must not be. */
class TransientTest extends Retrying {

    private List<Kind> retried() {
        return events.stream()
                .map(RetryEvent::failure)
                .map(failure -> SqlFailure.of(failure).orElseThrow().kind())
                .toList();
    }

    @ParameterizedTest
    @EnumSource
    void aLockTimeoutIsRetriedUntilTheLockIsFree(RetryForm form) {
        pg.execute("begin", "lock table c");
        var scope = REQUIRED.lockTimeout(Duration.ofMillis(10));
        assertThat(sqlState(failureOf(form.run(scope, onConflict, add(1, 1))))).isEqualTo("55P03");
        assertThat(events).isEmpty();

        CompletableFuture<Long> call = form.run(scope, onTransient.noBudget().maxAttempts(10_000), add(1, 1))
                .toFuture();
        pg.await("a retry", () -> !events.isEmpty());
        pg.execute("commit");

        assertThat(call).succeedsWithin(PATIENCE);
        assertThat(retried()).containsOnly(Kind.LOCK_TIMEOUT);
        assertThat(counters()).containsExactly(1, 0);
    }

    @ParameterizedTest
    @EnumSource
    void aConnectionLostBeforeCommitIsRetried(RetryForm form) {
        db = path.database(pg.relayedPool(1));
        pg.relay().cutAfter("insert into t");

        await(form.run(REQUIRED, onTransient, add(1, 1).then(insert(1))));

        assertThat(retried()).containsOnly(Kind.CONNECTION_FAILURE);
        assertThat(counters()).containsExactly(1, 0);
        assertThat(ids()).containsExactly(1);
    }

    @ParameterizedTest
    @EnumSource
    void aCommitWithNoAnswerIsNeverRetried(RetryForm form) {
        db = path.database(pg.relayedPool(1));
        Mono<Long> body = add(1, 1).doOnNext(updated -> pg.relay().cutAfter("commit"));

        assertThat(failureOf(form.run(REQUIRED, onTransient.alsoRetry(any -> true), body)))
                .isInstanceOf(CommitUnknownException.class);
        assertThat(counters()).containsExactly(1, 0);
    }

    @Test
    void aLoneStatementWithNoAnswerIsNeverRetried() {
        db = path.database(pg.relayedPool(1));
        pg.relay().cutAfter("update c");

        assertThat(failureOf(onTransient.alsoRetry(any -> true).wrap(add(1, 1))))
                .isInstanceOf(CommitUnknownException.class);
        assertThat(events).isEmpty();
    }

    @Test
    void aReadOnlyTransactionIsRetriedEvenIfItsCommitHadNoAnswer() {
        db = path.database(pg.relayedPool(1));
        Mono<Integer> body = read(1).doOnNext(n -> {
            if (runs.incrementAndGet() == 1) {
                pg.relay().cutAfter("commit");
            }
        });

        assertThat(await(REQUIRED.readOnly().retry(onTransient).run(body))).isZero();
        assertThat(runs).hasValue(2);
    }

    @Test
    void aFailureToConnectIsRetriedEvenForALoneStatement() {
        db = path.database(pg.relayedPool(1));
        // The login names the schema.
        pg.relay().cutBefore(pg.schema());

        await(onTransient.wrap(insert(1)));

        assertThat(ids()).containsExactly(1);
    }

    @Test
    @NeedsOwnSession("no statement stays prepared")
    void aStatementThatASchemaChangeMadeStaleIsPreparedAgain() {
        Database single = path.database(pg.pool(1));
        Mono<Long> counter = single.sql("select n from c where id = :id")
                .bind("id", 2)
                .mapTo(Long.class)
                .one();
        await(counter.repeat(2).then());
        pg.execute("alter table c alter column n type bigint");

        assertThat(await(REQUIRED.retry(onTransient).run(insert(single, 1).then(counter))))
                .isZero();
        assertThat(events).hasSize(1);
        assertThat(ids()).containsExactly(1);
    }

    @ParameterizedTest
    @EnumSource(names = {"SCOPE", "WRAP"})
    @NeedsOwnSession("it stands in for a failover with a setting of the session")
    void aWriteToAServerThatBecameReadOnlyIsRetriedOnANewConnection(RetryForm form) {
        db = path.database(pg.pool(1));
        await(db.sql("select set_config('default_transaction_read_only', 'on', false)")
                .mapTo(String.class)
                .one());

        await(form.run(REQUIRED, onTransient.maxAttempts(2), insert(1)));

        assertThat(retried()).containsExactly(Kind.READ_ONLY);
        assertThat(ids()).containsExactly(1);
    }

    @ParameterizedTest
    @EnumSource
    void aWriteInAReadOnlyScopeIsABugAndIsNotRetried(RetryForm form) {
        assertThat(failureOf(form.run(REQUIRED.readOnly(), onTransient, insert(1))))
                .isInstanceOf(R2dbcException.class);
        assertThat(failureOf(form.run(REQUIRED, onTransient, APART.readOnly().run(insert(1)))))
                .isInstanceOf(R2dbcException.class);
        assertThat(events).isEmpty();
    }

    @Test
    void theBudgetStopsRetriesOfALastingFailure() {
        pg.execute("begin", "lock table c");
        Mono<Long> call = REQUIRED.lockTimeout(Duration.ofMillis(1))
                .retry(onTransient.budget(1, 0))
                .run(add(1, 1));

        Throwable failure = failureOf(call);
        pg.execute("commit");

        assertThat(failure).isInstanceOf(RetriesExhaustedException.class).hasMessageContaining("budget");
        assertThat(sqlState(failure)).isEqualTo("55P03");
    }
}
