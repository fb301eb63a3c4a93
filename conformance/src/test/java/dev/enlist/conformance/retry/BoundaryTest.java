package dev.enlist.conformance.retry;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.retry.RetriesExhaustedException;
import dev.enlist.retry.RetryPolicy;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.TransactionTimeoutException;
import io.r2dbc.spi.R2dbcException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.retry.Retry;

/** Where a policy acts, and where it passes the failure up. */
class BoundaryTest extends Retrying {

    @ParameterizedTest
    @EnumSource
    void aPolicyInsideATransactionPassesTheFailureUp(RetryForm inner) {
        Throwable failure = failureOf(SERIALIZABLE.run(inner.run(REQUIRED, onConflict, losing(1))));

        assertThat(failure).isInstanceOf(R2dbcException.class);
        assertThat(runs).hasValue(1);
        assertThat(events).isEmpty();
    }

    @ParameterizedTest
    @EnumSource
    void withPoliciesInsideAndOutsideOnlyTheOuterRestarts(RetryForm outer) {
        RetryPolicy inside = RetryPolicy.onConflict().maxAttempts(5);
        Mono<Long> body = TransactionScope.nested()
                .retry(inside)
                .run(inside.wrap(losing(99).retryWhen(inside)));

        assertThat(failureOf(outer.run(SERIALIZABLE, onConflict.maxAttempts(3), body)))
                .isInstanceOf(RetriesExhaustedException.class);
        assertThat(runs).hasValue(3);
    }

    @ParameterizedTest
    @EnumSource
    void twoPoliciesAtTheSameBoundaryDoNotMultiply(RetryForm inner) {
        RetryPolicy policy = onConflict.maxAttempts(3);

        failureOf(policy.wrap(inner.run(SERIALIZABLE, policy, losing(99))).retryWhen(policy));

        assertThat(runs).hasValue(3);
    }

    @Test
    void reactorsPolicyInsideDoesNotKeepTheOwnerFromRetrying() {
        await(SERIALIZABLE.retry(onConflict).run(losing(1).retryWhen(Retry.max(2))));

        assertThat(counters()).containsExactly(101, 0);
    }

    @ParameterizedTest
    @EnumSource(names = {"SCOPE", "WRAP"})
    void requiresNewInsideATransactionRetriesByItself(RetryForm form) {
        await(REQUIRED.run(
                insert(1).then(form.run(APART, onConflict, losing(2))).then(insert(2))));

        assertThat(counters()).containsExactly(201, 0);
        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void anExhaustedRequiresNewIsNotRestartedByTheOuterPolicy() {
        Mono<Long> inner = APART.retry(onConflict.maxAttempts(2)).run(losing(99));

        assertThat(failureOf(REQUIRED.retry(onConflict).run(insert(1).then(inner))))
                .isInstanceOf(RetriesExhaustedException.class);
        assertThat(runs).hasValue(2);
        assertThat(ids()).isEmpty();
    }

    @Test
    void wrapNeverRepeatsAStatementOfTheSurroundingTransaction() {
        Mono<Long> mixed = add(2, 1).then(APART.run(losing(1)));

        await(REQUIRED.run(onConflict.wrap(mixed).onErrorComplete()));

        assertThat(counters()).containsExactly(100, 1);
    }

    @Test
    void wrapNeverRepeatsAHookOfTheSurroundingTransaction() {
        AtomicInteger mails = new AtomicInteger();
        Mono<Long> mixed = withTransaction(tx -> tx.afterCommit(Mono.fromRunnable(mails::incrementAndGet)))
                .then(APART.run(losing(1)));

        await(REQUIRED.run(onConflict.wrap(mixed).onErrorComplete()));

        assertThat(mails).hasValue(1);
    }

    @Test
    void wrapInsideATransactionLeavesChosenErrorsToTheOwner() {
        Mono<Long> failing = Mono.error(() -> new IllegalStateException("run " + runs.incrementAndGet()));

        assertThat(failureOf(REQUIRED.run(onConflict.alsoRetry(any -> true).wrap(failing))))
                .hasMessage("run 1");
    }

    @ParameterizedTest
    @EnumSource
    void anInnerDeadlineIsNotRetried(RetryForm form) {
        Mono<Object> inner = APART.timeout(Duration.ofMillis(20)).run(Mono.never());

        assertThat(failureOf(
                        form.run(REQUIRED, onTransient.alsoRetry(any -> true), inner.doFirst(runs::incrementAndGet))))
                .isInstanceOf(TransactionTimeoutException.class);
        assertThat(runs).hasValue(1);
    }

    @Test
    void aHeldFluxIsRetriedAndDeliversOnlyTheLastAttemptsItems() {
        Flux<Integer> body = read(1).concatWith(losing(2).then(read(1)));

        assertThat(await(SERIALIZABLE.retry(onConflict).run(body).collectList()))
                .containsExactly(200, 201);
    }

    @Test
    void aStreamIsRetriedOnlyUntilItEmits() {
        Flux<Integer> body = losing(1)
                .then(read(1))
                .concatWith(read(2).then(TransactionScope.suppress().run(add(2, 1)))
                        .then(add(2, 1))
                        .then(read(2)));

        for (Flux<Integer> stream :
                List.of(SERIALIZABLE.retry(onConflict).stream(body), onConflict.wrap(SERIALIZABLE.stream(body)))) {
            List<Integer> seen = new CopyOnWriteArrayList<>();
            runs.set(0);

            assertThat(sqlState(failureOf(stream.doOnNext(seen::add)))).isEqualTo("40001");
            assertThat(seen).hasSize(1);
            assertThat(runs).hasValue(2);
        }
    }

    @Test
    void aPolicyThatCompletesDoesNotPassForACommit() {
        Retry quitter = Retry.from(signals -> signals.take(1).then());

        assertThat(sqlState(failureOf(SERIALIZABLE.retry(quitter).run(losing(1)))))
                .isEqualTo("40001");
    }
}
