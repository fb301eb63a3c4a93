package dev.enlist.conformance.scopes;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.enlist.test.Relay;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionAbortedException;
import dev.enlist.tx.TransactionEndedException;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;
import reactor.core.scheduler.Schedulers;

/** Async work stays enlisted or fails loudly. */
class AsyncTest extends WithScopes {

    @Test
    void thereIsOneTransactionAcrossOperatorsAndThreads() {
        Mono<String> id = serverTransactionId();
        Flux<String> everywhere = Flux.merge(
                id.publishOn(Schedulers.boundedElastic()).then(id),
                id.subscribeOn(Schedulers.single()),
                Mono.delay(Duration.ofMillis(5)).then(id),
                Mono.zip(id, id).flatMapIterable(both -> List.of(both.getT1(), both.getT2())),
                Flux.range(0, 100).parallel(4).runOn(Schedulers.parallel()).flatMap(n -> id),
                inTransaction(tx -> Mono.fromFuture(tx.fork(id))),
                inTransaction(tx -> Mono.fromFuture(
                        CompletableFuture.supplyAsync(() -> tx.attach(id).block(PATIENCE)))));

        List<String> ids = await(REQUIRED.run(everywhere).collectList());

        assertThat(ids).hasSize(107).containsOnly(ids.get(0));
    }

    @Test
    void aForkedWriteIsRolledBackWithTheTransaction() {
        failureOf(REQUIRED.run(
                inTransaction(tx -> Mono.fromFuture(tx.fork(insert(1)))).then(fail())));

        assertThat(ids()).isEmpty();
    }

    @Test
    void aBareFutureIsRefusedWhereATransactionIsRequired() {
        Mono<Long> write = insert(db.requireTransaction(), 1);

        assertThat(failureOf(REQUIRED.run(Mono.fromFuture(write::toFuture))))
                .isInstanceOf(ScopeViolationException.class)
                .hasMessageContaining("Transaction.fork");
        assertThat(ids()).isEmpty();
    }

    @Test
    void theCommitWaitsForForksAndForTheirContinuations() {
        Sinks.Empty<Void> goOn = Sinks.empty();
        CompletableFuture<Void> result = REQUIRED.run(withTransaction(tx -> {
                    var unused = tx.fork(goOn.asMono().then(insert(1))).thenCompose(rows -> tx.fork(insert(2)));
                }))
                .toFuture();

        assertThat(result).isNotDone();
        goOn.emitEmpty(Sinks.EmitFailureHandler.FAIL_FAST);

        await(result);
        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void aForkThatFailsUnwatchedDoomsTheTransaction() {
        assertAbortedBy(
                boom,
                REQUIRED.run(inTransaction(tx -> Mono.just(tx.fork(insert(1).then(fail()))))));

        assertThat(ids()).isEmpty();
    }

    @Test
    void cancellingAForksFutureDoomsTheTransaction() {
        Mono<Void> body =
                insert(1).then(withTransaction(tx -> tx.fork(Mono.never()).cancel(false)));

        assertThat(failureOf(REQUIRED.run(body)))
                .isInstanceOf(TransactionAbortedException.class)
                .hasCauseInstanceOf(CancellationException.class);
        assertThat(ids()).isEmpty();
    }

    @Test
    void aRollbackCancelsForksAndStopsTheirStatements() {
        CompletableFuture<CompletableFuture<Long>> fork = new CompletableFuture<>();
        CompletableFuture<Void> failNow = new CompletableFuture<>();
        CompletableFuture<Void> result = REQUIRED.run(withTransaction(tx -> fork.complete(tx.fork(run(SLEEP))))
                        .then(Mono.fromFuture(failNow)))
                .toFuture();

        pg.awaitRunning("pg_sleep");
        failNow.completeExceptionally(boom);

        assertThat(failureOf(result)).isSameAs(boom);
        assertThat(await(fork)).isCancelled();
        awaitNoSleep(pg);
    }

    @Test
    void aBodyThatBlocksOnItsOwnForkIsNotStuck() {
        await(REQUIRED.run(inTransaction(tx -> Mono.just(await(tx.fork(insert(1)))))));

        assertThat(ids()).containsExactly(1);
    }

    @Test
    void workThatArrivesAfterTheEndIsRefusedAndNotSent() {
        Relay relay = useRelay();
        Transaction ended = await(REQUIRED.run(insert(1).then(Transaction.current())));
        relay.resetRoundTrips();

        for (Mono<Long> late : List.of(insert(2), REQUIRED.run(insert(2)), NESTED.run(insert(2)))) {
            assertThat(failureOf(ended.attach(late))).isInstanceOf(TransactionEndedException.class);
        }
        assertThatThrownBy(() -> await(ended.fork(insert(2)))).isInstanceOf(TransactionEndedException.class);
        assertThatThrownBy(() -> ended.afterCommit(Mono.empty())).isInstanceOf(TransactionEndedException.class);
        assertThat(relay.roundTrips()).isZero();
    }

    @Test
    void anAttachedWriteThatRacesTheCommitIsEitherKeptOrRefused() {
        Set<Integer> accepted = ConcurrentHashMap.newKeySet();
        for (int n = 0; n < 200; n++) {
            int id = n;
            CompletableFuture<Mono<?>> racer = new CompletableFuture<>();
            await(REQUIRED.run(run("select 1")
                    .then(withTransaction(tx -> racer.complete(Mono.fromFuture(tx.attach(insert(id))
                            .subscribeOn(Schedulers.parallel())
                            .toFuture()))))));
            await(await(racer).doOnNext(rows -> accepted.add(id)).onErrorComplete(TransactionEndedException.class));
        }

        assertThat(ids()).containsExactlyInAnyOrderElementsOf(accepted);
    }

    @Test
    void aWritePerRowInsideAStreamCompletes() {
        Flux<Integer> rows = db.sql("select generate_series(1, 5000)").mapTo(Integer.class).stream();

        await(REQUIRED.run(rows.concatMap(this::insert)
                .thenMany(rows.flatMap(id -> insert(-id)))
                .then()));

        assertThat(ids()).hasSize(10_000);
    }
}
