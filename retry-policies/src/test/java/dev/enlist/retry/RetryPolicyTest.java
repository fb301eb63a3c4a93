package dev.enlist.retry;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import dev.enlist.tx.CommitUnknownException;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.TransactionTimeoutException;
import io.r2dbc.spi.R2dbcRollbackException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import reactor.core.Disposable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.test.StepVerifier;
import reactor.test.scheduler.VirtualTimeScheduler;
import reactor.util.retry.Retry;

/** What is retried and when, in virtual time. The conformance tests bring real failures. */
class RetryPolicyTest {

    private final VirtualTimeScheduler time = VirtualTimeScheduler.create();
    private final List<RetryEvent> events = new ArrayList<>();
    private final RetryPolicy onConflict = tame(RetryPolicy.onConflict());
    private final RetryPolicy onTransient = tame(RetryPolicy.onTransient());
    private int runs;

    private RetryPolicy tame(RetryPolicy policy) {
        return policy.scheduler(time).random(() -> 1).onRetry(events::add);
    }

    private static Throwable sql(String state) {
        return new R2dbcRollbackException("secret value", state);
    }

    private Mono<String> failing(int times, Supplier<Throwable> error) {
        return Mono.defer(() -> runs++ < times ? Mono.error(error.get()) : Mono.just("done"));
    }

    private Mono<String> always(String state) {
        return failing(Integer.MAX_VALUE, () -> sql(state));
    }

    /** The value or the error. */
    private Object outcome(Mono<?> work) {
        CompletableFuture<Object> result =
                work.cast(Object.class).onErrorResume(Mono::just).toFuture();
        time.advanceTimeBy(Duration.ofDays(1));
        assertThat(result).isDone();
        return result.join();
    }

    private List<Long> delays() {
        return events.stream().map(event -> event.delay().toMillis()).toList();
    }

    @ParameterizedTest
    @EnumSource
    void theCeilingDoublesUpToTheMaximumAndJitterScalesIt(Form form) {
        RetryPolicy policy = onConflict
                .backoff(Duration.ofMillis(100), Duration.ofMillis(500))
                .random(() -> 0.5);
        CompletableFuture<String> result =
                form.apply(policy, failing(5, () -> sql("40001"))).toFuture();

        time.advanceTimeBy(Duration.ofMillis(849));
        assertThat(result).isNotDone();
        time.advanceTimeBy(Duration.ofMillis(1));

        assertThat(result).isCompletedWithValue("done");
        assertThat(delays()).containsExactly(50L, 100L, 200L, 250L, 250L);
        assertThat(events).extracting(RetryEvent::attempt).containsExactly(1, 2, 3, 4, 5);
    }

    @Test
    void byDefaultJitterCoversTheWholeRange() {
        RetryPolicy policy = RetryPolicy.onConflict()
                .scheduler(time)
                .onRetry(events::add)
                .maxAttempts(2_000)
                .backoff(Duration.ofSeconds(1), Duration.ofSeconds(1));

        outcome(policy.wrap(always("40001")));

        assertThat(delays())
                .allMatch(it -> it <= 1_000)
                .anyMatch(it -> it < 100)
                .anyMatch(it -> it > 900);
    }

    @ParameterizedTest
    @EnumSource
    void givingUpReportsTheCountTheTimeAndTheLastFailure(Form form) {
        List<Throwable> thrown = new ArrayList<>();
        Mono<String> work = always("40P01").doOnError(thrown::add);

        assertThat(outcome(form.apply(onConflict.maxAttempts(4), work)))
                .isInstanceOfSatisfying(RetriesExhaustedException.class, error -> {
                    assertThat(error.attempts()).isEqualTo(4);
                    assertThat(error.elapsed()).isEqualTo(Duration.ofMillis(10 + 20 + 40));
                    assertThat(error.getCause()).isSameAs(thrown.get(3));
                    assertThat(error)
                            .hasMessageContaining("4 attempts in 70 ms")
                            .hasMessageContaining("DEADLOCK")
                            .hasMessageNotContaining("secret");
                });
        assertThat(events).hasSize(3).allSatisfy(it -> assertThat(it.toString()).doesNotContain("secret"));
    }

    @ParameterizedTest
    @EnumSource
    void onlyOnTransientRetriesTransientFailures(Form form) {
        for (String state : List.of("55P03", "08006", "57P01", "26000")) {
            Throwable error = sql(state);
            runs = 0;
            assertThat(outcome(form.apply(onConflict, failing(1, () -> error)))).isSameAs(error);
            runs = 0;
            assertThat(outcome(form.apply(onTransient, failing(1, () -> error))))
                    .isEqualTo("done");
        }
        assertThat(delays()).containsOnly(100L);
    }

    @ParameterizedTest
    @EnumSource
    void otherErrorsPassThroughUnchanged(Form form) {
        for (Throwable error : List.of(sql("23505"), sql("57014"), sql("40003"), new IllegalStateException())) {
            runs = 0;
            assertThat(outcome(form.apply(onTransient, failing(1, () -> error))))
                    .isSameAs(error);
        }
    }

    @ParameterizedTest
    @EnumSource
    void alsoRetryLooksThroughCausesAndAddsUp(Form form) {
        RetryPolicy policy = onConflict
                .alsoRetry(ArithmeticException.class::isInstance)
                .alsoRetry(ArrayStoreException.class::isInstance);
        Mono<String> work = failing(
                2, () -> runs == 1 ? new RuntimeException(new ArithmeticException()) : new ArrayStoreException());

        assertThat(outcome(form.apply(policy, work))).isEqualTo("done");
    }

    @ParameterizedTest
    @EnumSource
    void alsoRetryCannotRetryWhatIsFinal(Form form) {
        for (Throwable cause : List.of(
                new CommitUnknownException("unknown", sql("08006")),
                new TransactionTimeoutException("late", sql("40001")),
                new RetriesExhaustedException(2, Duration.ZERO, sql("40001"), ""))) {
            Throwable error = new IllegalStateException(cause);
            runs = 0;
            assertThat(outcome(form.apply(onTransient.alsoRetry(any -> true), failing(1, () -> error))))
                    .isSameAs(error);
        }
    }

    @Test
    void reactorsPolicyOnAScopeDoesNotRestartAnExhaustedOne() {
        Mono<String> inner =
                TransactionScope.requiresNew().retry(onConflict.maxAttempts(3)).run(always("40001"));

        assertThat(outcome(TransactionScope.required().retry(Retry.max(5)).run(inner)))
                .isInstanceOf(RetriesExhaustedException.class);
        assertThat(runs).isEqualTo(3);
    }

    @ParameterizedTest
    @EnumSource
    void aBrokenListenerOrPredicateDoesNotReplaceTheOutcome(Form form) {
        Throwable error = new IllegalStateException();
        RetryPolicy policy = onConflict
                .onRetry(event -> {
                    throw new UnsupportedOperationException("listener");
                })
                .alsoRetry(any -> {
                    throw new UnsupportedOperationException("predicate");
                });

        assertThat(outcome(form.apply(policy, failing(2, () -> runs == 1 ? sql("40001") : error))))
                .isSameAs(error);
    }

    @ParameterizedTest
    @EnumSource
    void cancellingEndsTheWait(Form form) {
        Disposable call = form.apply(onConflict, always("40001")).subscribe();

        call.dispose();
        time.advanceTimeBy(Duration.ofDays(1));

        assertThat(runs).isEqualTo(1);
    }

    @ParameterizedTest
    @EnumSource
    void eachSubscriptionCountsItsOwnAttempts(Form form) {
        Mono<String> work = form.apply(onConflict.maxAttempts(3), always("40001"));

        outcome(work);
        outcome(work);

        assertThat(runs).isEqualTo(6);
    }

    @Test
    void wrapRetriesAFluxOnlyBeforeItsFirstItem() {
        Throwable late = sql("40001");
        Flux<String> work = failing(2, () -> sql("40001")).concatWith(Mono.error(late));

        StepVerifier.create(onConflict.wrap(work))
                .then(() -> time.advanceTimeBy(Duration.ofDays(1)))
                .expectNext("done")
                .expectErrorMatches(error -> error == late)
                .verify(Duration.ofSeconds(30));
        assertThat(runs).isEqualTo(3);
    }

    @ParameterizedTest
    @EnumSource
    void inAnOutageRetriesStayAFractionOfTheCalls(Form form) {
        List<CompletableFuture<String>> calls = IntStream.range(0, 2_000)
                .mapToObj(i -> form.apply(onTransient, always("08006")).toFuture())
                .toList();
        time.advanceTimeBy(Duration.ofMinutes(1));

        assertThat(calls).allMatch(CompletableFuture::isCompletedExceptionally);
        // The burst, a tenth of the calls, and what trickles back while the last few retry.
        assertThat(runs - 2_000).isBetween(100 + 190, 100 + 200 + 100);
    }

    @ParameterizedTest
    @EnumSource
    void callsThatFindTheDefaultBudgetSpentOutlastAnOutage(Form form) {
        for (int callers : List.of(32, 1_000)) {
            RetryPolicy policy = RetryPolicy.onTransient().scheduler(time).random(new Random(callers)::nextDouble);
            long backAt = time.now(TimeUnit.MILLISECONDS) + 5_000;
            Mono<String> call = Mono.defer(() -> {
                runs++;
                return time.now(TimeUnit.MILLISECONDS) < backAt ? Mono.error(sql("08006")) : Mono.just("done");
            });
            runs = 0;

            List<CompletableFuture<String>> calls = IntStream.range(0, callers)
                    .mapToObj(i -> form.apply(policy, call).toFuture())
                    .toList();
            time.advanceTimeBy(Duration.ofMillis(4_999));
            assertThat(runs - callers).as("retries while it is down").isLessThan(100 + callers / 10 + 75);
            time.advanceTimeBy(Duration.ofSeconds(2));

            assertThat(calls).allSatisfy(each -> assertThat(each).isCompletedWithValue("done"));
        }
    }

    @Test
    void aLockTimeoutDoesNotWaitForTheBudget() {
        List<CompletableFuture<String>> calls = IntStream.range(0, 200)
                .mapToObj(i -> onTransient.wrap(always("55P03")).toFuture())
                .toList();

        assertThat(calls).anyMatch(CompletableFuture::isCompletedExceptionally);
    }

    @Test
    void aSpentBudgetIsSharedByCopiesSparesConflictsAndComesBack() {
        RetryPolicy policy = onTransient.budget(1, 0);
        policy.wrap(always("08006")).subscribe().dispose();
        CompletableFuture<String> refused =
                policy.maxAttempts(5).wrap(always("08006")).toFuture();
        assertThat(refused)
                .failsWithin(Duration.ZERO)
                .withThrowableThat()
                .withMessageContaining("budget is spent")
                .withCauseInstanceOf(RetriesExhaustedException.class);

        runs = 0;
        assertThat(outcome(policy.wrap(failing(5, () -> sql("40001"))))).isEqualTo("done");
        runs = 0;
        assertThat(outcome(policy.wrap(failing(1, () -> sql("08006"))))).isEqualTo("done");
        runs = 0;
        assertThat(outcome(policy.noBudget().wrap(failing(9, () -> sql("08006")))))
                .isEqualTo("done");
    }

    @Test
    void anOptionLeavesTheOriginalAlone() {
        var unused = onConflict.maxAttempts(1);

        outcome(onConflict.wrap(always("40001")));

        assertThat(runs).isEqualTo(30);
    }

    @Test
    void badOptionsAreRefused() {
        Duration second = Duration.ofSeconds(1);
        assertThatIllegalArgumentException().isThrownBy(() -> onConflict.maxAttempts(0));
        assertThatIllegalArgumentException().isThrownBy(() -> onConflict.backoff(second.negated(), second));
        assertThatIllegalArgumentException().isThrownBy(() -> onConflict.backoff(second, Duration.ZERO));
        assertThatIllegalArgumentException().isThrownBy(() -> onConflict.budget(0, 0.1));
        assertThatIllegalArgumentException().isThrownBy(() -> onConflict.budget(1, Double.NaN));
    }
}
