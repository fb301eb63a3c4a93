package dev.enlist.conformance.scopes;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.Slow;
import dev.enlist.test.Relay;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.TransactionAbortedException;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.IsolationLevel;
import io.r2dbc.spi.R2dbcException;
import java.time.Duration;
import java.util.Random;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;
import reactor.test.StepVerifier;

/** A result means committed, it is all or nothing, and the first error is the one reported. */
class AtomicityTest extends WithScopes {

    @Test
    @Slow("it is a soak test of 20,000 transactions")
    void transactionsCancelledAtRandomKeepBothRowsOrNeither() {
        Random random = new Random(1);
        int count = 20_000;
        await(REQUIRED.run(insert(-2).then(insert(-3))));
        pg.execute("delete from t");

        Flux.range(0, count)
                .flatMap(
                        n -> REQUIRED.run(insert(2 * n).then(insert(2 * n + 1)))
                                .timeout(Duration.ofNanos(1_000L * random.nextInt(3_000)), Mono.empty()),
                        8)
                .blockLast(Duration.ofMinutes(2));

        pg.assertClean(PATIENCE);
        assertThat(pg.queryLong("select count(*) from (select 1 from t group by id / 2 having count(*) = 1) halves"))
                .isZero();
        assertThat(pg.queryLong("select count(*) / 2 from t")).isBetween(1L, count - 1L);
    }

    @Test
    void aJoinedScopesSwallowedFailureAbortsTheTransaction() {
        Mono<Long> inner = REQUIRED.run(insert(2).then(fail()));

        assertAbortedBy(boom, REQUIRED.run(insert(1).then(inner.onErrorReturn(0L))));
        assertThat(ids()).isEmpty();
    }

    @Test
    void aJoinedScopesCancellationAbortsTheTransaction() {
        Mono<Long> firstOfTwo = REQUIRED.run(Flux.concat(insert(1), insert(2))).next();

        assertThat(failureOf(REQUIRED.run(firstOfTwo)))
                .isInstanceOf(TransactionAbortedException.class)
                .hasCauseInstanceOf(CancellationException.class);
        assertThat(ids()).isEmpty();
    }

    @Test
    void aSwallowedDuplicateKeyAbortsTheTransaction() {
        Throwable failure = failureOf(REQUIRED.run(insert(1).then(insert(1).onErrorReturn(0L))));

        assertThat(failure).isInstanceOf(TransactionAbortedException.class).hasMessageContaining("nested()");
        assertThat(sqlState(failure.getCause())).isEqualTo("23505");
        assertThat(ids()).isEmpty();
    }

    @Test
    void aStatementAfterASwallowedFailureIsRefusedWithThatFailure() {
        Throwable failure = failureOf(
                REQUIRED.run(insert(1).then(insert(1).onErrorReturn(0L)).then(insert(2))));

        assertThat(failure).isInstanceOf(TransactionAbortedException.class);
        assertThat(sqlState(failure)).isEqualTo("23505");
    }

    @Test
    void theFirstItemOfATransactionalFluxMeansItHasCommitted() {
        assertThat(await(REQUIRED.run(Flux.concat(insert(1), insert(2))).next()))
                .isEqualTo(1);

        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void noResultArrivesBeforeTheAnswerToCommit() {
        Relay.Hold commit = useRelay().holdRepliesAfter("COMMIT");
        CompletableFuture<Long> result = REQUIRED.run(insert(1)).toFuture();

        commit.awaitHeld();
        assertThat(result).isNotDone();
        commit.release();

        assertThat(await(result)).isEqualTo(1);
    }

    @Test
    void aFluxPastTheLimitRollsBackAndPointsToStream() {
        TransactionScope three = REQUIRED.maxHeldItems(3);

        assertThat(await(three.run(Flux.range(1, 3).concatMap(this::insert)).count()))
                .isEqualTo(3);
        assertThat(failureOf(three.run(Flux.range(4, 4).concatMap(this::insert))))
                .isInstanceOf(ScopeViolationException.class)
                .hasMessageContaining("stream(Flux)");
        assertThat(ids()).containsExactly(1, 2, 3);
    }

    @Test
    void streamEmitsAtOnceAndCommitsBeforeItCompletes() {
        Sinks.Empty<Void> goOn = Sinks.empty();

        StepVerifier.create(REQUIRED.stream(insert(1).concatWith(goOn.asMono().then(insert(2)))))
                .expectNext(1L)
                .then(() -> assertThat(ids()).isEmpty())
                .then(goOn::tryEmitEmpty)
                .expectNext(1L)
                .expectComplete()
                .verify(PATIENCE);

        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void aStreamThatIsCutShortRollsBack() {
        await(REQUIRED.listener(events).stream(Flux.concat(insert(1), insert(2)))
                .next());

        assertThat(await(events.outcome)).isEqualTo("rollback");
        assertThat(ids()).isEmpty();
    }

    @Test
    void aThousandConcurrentInsertsAllCommit() {
        await(REQUIRED.run(Flux.range(1, 1_000).flatMap(this::insert, 1_000).then()));

        assertThat(ids()).hasSize(1_000);
    }

    @Test
    void ofAThousandConcurrentInsertsTheOneThatFailsIsReported() {
        Flux<Long> inserts = Flux.range(1, 1_000).flatMap(id -> insert(id == 500 ? 1 : id), 1_000);

        Throwable failure = failureOf(REQUIRED.run(inserts));

        assertThat(failure).isInstanceOf(R2dbcException.class);
        assertThat(sqlState(failure)).isEqualTo("23505");
        assertThat(ids()).isEmpty();
    }

    @Test
    void aDeferredForeignKeyFailsAtCommitWithItsNameAndNoValue() {
        pg.execute("create table child (id int constraint has_parent references t deferrable initially deferred)");

        StepVerifier.create(REQUIRED.run(insert(1).then(run("insert into child values (7)"))))
                .consumeErrorWith(failure -> {
                    assertThat(failure).isInstanceOf(R2dbcException.class);
                    assertThat(sqlState(failure)).isEqualTo("23503");
                    assertThat(SqlFailure.of(failure).flatMap(SqlFailure::constraint))
                            .contains("has_parent");
                })
                .verify(PATIENCE);

        assertThat(ids()).isEmpty();
    }

    @Test
    void aWriteSkewLosesAtCommit() {
        TransactionScope serializable = REQUIRES_NEW.isolation(IsolationLevel.SERIALIZABLE);
        Mono<String> read = text("select count(*)::text from t");
        Mono<Long> rival = serializable.run(read.then(insert(2)));

        Throwable failure =
                failureOf(serializable.run(read.then(insert(1)).then(rival).then(events.note("body ended"))));

        assertThat(sqlState(failure)).isEqualTo("40001");
        assertThat(events.seen).containsExactly("body ended");
        assertThat(ids()).containsExactly(2);
    }

    @Test
    void aFailedRollbackIsAttachedToTheFirstError() {
        useRelay().cutBefore("ROLLBACK");

        Throwable failure = failureOf(REQUIRED.run(insert(1).then(fail())));

        assertThat(failure).isSameAs(boom);
        assertThat(failure.getSuppressed()).hasAtLeastOneElementOfType(R2dbcException.class);
        assertThat(ids()).isEmpty();
    }

    @Test
    void aRowMappersSwallowedFailureAbortsTheTransaction() {
        Mono<Object> unreadable = db.sql("insert into t values (1) returning id")
                .map(row -> {
                    throw boom;
                })
                .one();

        assertAbortedBy(boom, REQUIRED.run(unreadable.onErrorComplete()));
        assertThat(ids()).isEmpty();
    }
}
