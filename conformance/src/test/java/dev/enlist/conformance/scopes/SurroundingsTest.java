package dev.enlist.conformance.scopes;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.conformance.Slow;
import dev.enlist.retry.RetryPolicy;
import dev.enlist.test.Relay;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.TransactionTimeoutException;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.pool.ConnectionPoolConfiguration;
import io.r2dbc.spi.ConnectionFactories;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.ConnectionFactoryOptions;
import io.r2dbc.spi.Result;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.retry.Retry;

/** What the operators and the pool around a scope must not be able to do to it. */
class SurroundingsTest extends OnBothPaths {

    record Id(int id) {}

    private static final Flux<Integer> ONE_MESSAGE = Flux.just(1).hide();

    @Test
    void onErrorContinueDownstreamDoesNotLetHalfATransactionCommit() {
        Mono<Void> body =
                Flux.just(1, 0).map(n -> 1 / n).concatMap(this::insert).then();
        List<Throwable> skipped = new CopyOnWriteArrayList<>();

        await(ONE_MESSAGE
                .concatMap(message -> REQUIRED.run(body))
                .onErrorContinue((error, item) -> skipped.add(error))
                .then());

        assertThat(skipped).singleElement().isInstanceOf(ArithmeticException.class);
        assertThat(ids()).isEmpty();
    }

    @Test
    void onErrorContinueDownstreamDoesNotLetHalfALoadCommit() {
        Flux<Id> rows = Flux.just(1, 0).map(n -> new Id(1 / n));

        await(ONE_MESSAGE
                .concatMap(message -> db.copyInto("t", rows))
                .onErrorContinue((error, item) -> {})
                .then());

        assertThat(ids()).isEmpty();
    }

    @Test
    void onErrorContinueDownstreamDoesNotHangARetryPolicy() {
        RetryPolicy policy = RetryPolicy.onConflict();
        Mono<Long> duplicate = insert(1).then(insert(1));
        List<Throwable> skipped = new CopyOnWriteArrayList<>();

        await(Flux.just(
                        REQUIRED.retry(policy).run(duplicate),
                        policy.wrap(REQUIRED.run(duplicate)),
                        REQUIRED.run(duplicate).retryWhen(policy))
                .concatMap(work -> work)
                .onErrorContinue((error, item) -> skipped.add(error))
                .then()
                .timeout(Duration.ofSeconds(20)));

        assertThat(skipped).map(OnBothPaths::sqlState).containsExactly("23505", "23505", "23505");
    }

    @Test
    void aLoadDoesNotWaiveItsSourcesNeedForATransaction() {
        Flux<Id> source = db.requireTransaction().sql("select 1 as id").mapTo(Id.class).stream();

        assertThat(failureOf(db.copyInto("t", source))).isInstanceOf(ScopeViolationException.class);
    }

    @Test
    void noAttemptStartsAfterTheDeadlineHasEndedABackoff() {
        AtomicInteger attempts = new AtomicInteger();
        AtomicBoolean policyCancelled = new AtomicBoolean();
        Retry waitsForEver = Retry.from(
                signals -> signals.concatMap(signal -> Mono.never().doOnCancel(() -> policyCancelled.set(true))));
        Mono<Object> body =
                Mono.defer(() -> Mono.error(new IllegalStateException("attempt " + attempts.incrementAndGet())));

        Throwable failure = failureOf(
                REQUIRED.timeout(Duration.ofSeconds(1)).retry(waitsForEver).run(body));

        assertThat(failure).isInstanceOf(TransactionTimeoutException.class);
        assertThat(policyCancelled).isTrue();
        assertThat(attempts).hasValue(1);
    }

    @Test
    void cancellingReachesABodyThatEmitsSynchronously() {
        AtomicInteger produced = new AtomicInteger();
        Flux<Integer> body = Flux.range(0, 100_000).doOnNext(n -> produced.incrementAndGet());

        assertThat(await(REQUIRED.stream(body).next())).isZero();

        assertThat(produced).hasValue(1);
    }

    @Test
    @Slow("it waits until Enlist gives up on a silent server")
    void aConnectionWhoseReleaseHangsIsClosed() {
        ConnectionFactory relayed = ConnectionFactories.get(ConnectionFactoryOptions.parse(pg.r2dbcUrl())
                .mutate()
                .option(ConnectionFactoryOptions.HOST, "127.0.0.1")
                .option(ConnectionFactoryOptions.PORT, pg.relay().port())
                .build());
        ConnectionPool pool = pg.track(new ConnectionPool(ConnectionPoolConfiguration.builder(relayed)
                .initialSize(0)
                .maxSize(1)
                .preRelease(connection -> Flux.from(
                                connection.createStatement("unlisten *").execute())
                        .flatMap(Result::getRowsUpdated)
                        .then())
                .build()));
        Relay.Hold silence = pg.relay().holdRepliesAfter("unlisten");

        await(REQUIRED.run(insert(path.database(pool), 1)));

        silence.awaitHeld();
        pg.await(
                "the pool's slot to be free",
                () -> pool.getMetrics().orElseThrow().acquiredSize() == 0);
        assertThat(ids()).containsExactly(1);
    }
}
