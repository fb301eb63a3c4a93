package dev.enlist.tx;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Mono;
import reactor.test.StepVerifier;

/** Deadlines follow Reactor's clock, so users can test them without waiting. */
class VirtualTimeTest {

    private static final Duration PATIENCE = Duration.ofSeconds(60);
    private static final Duration MOMENT = Duration.ofMillis(1);

    private final InstantDriver driver = new InstantDriver();

    @Test
    void theDefaultDeadlineIsSixtySeconds() {
        StepVerifier.withVirtualTime(
                        () -> TransactionScope.required().run(driver.statement().then(Mono.never())))
                .expectSubscription()
                .expectNoEvent(Duration.ofSeconds(60).minus(MOMENT))
                .thenAwait(MOMENT)
                .expectError(TransactionTimeoutException.class)
                .verify(PATIENCE);

        assertThat(driver.rollbacks).hasValue(1);
        assertThat(driver.open).hasValue(0);
    }

    @Test
    void noTimeoutRemovesIt() {
        StepVerifier.withVirtualTime(() -> TransactionScope.required()
                        .noTimeout()
                        .run(Mono.delay(Duration.ofDays(2)).then(driver.statement())))
                .thenAwait(Duration.ofDays(2))
                .expectNext(1)
                .expectComplete()
                .verify(PATIENCE);
    }

    @Test
    void workOutsideATransactionHasNone() {
        StepVerifier.withVirtualTime(() -> TransactionScope.suppress()
                        .run(Mono.delay(Duration.ofDays(2)).then(driver.statement())))
                .thenAwait(Duration.ofDays(2))
                .expectNext(1)
                .expectComplete()
                .verify(PATIENCE);
    }

    @Test
    void aJoinedScopeCanShortenIt() {
        TransactionScope inner = TransactionScope.required().named("inner").timeout(Duration.ofSeconds(5));

        StepVerifier.withVirtualTime(() -> TransactionScope.required().run(inner.run(Mono.never())))
                .thenAwait(Duration.ofSeconds(5))
                .expectErrorSatisfies(failure -> assertThat(failure).hasMessageContainingAll("inner", "5000 ms"))
                .verify(PATIENCE);
    }

    @Test
    void anAfterCommitHookThatNeverEndsHoldsTheResultForOneTimeoutOnly() {
        StepVerifier.withVirtualTime(() -> TransactionScope.required()
                        .run(Transaction.current()
                                .doOnNext(tx -> tx.afterCommit(Mono.never()))
                                .then(driver.statement())))
                .expectSubscription()
                .expectNoEvent(Duration.ofSeconds(60).minus(MOMENT))
                .thenAwait(MOMENT)
                .expectNext(1)
                .expectComplete()
                .verify(PATIENCE);
    }
}
