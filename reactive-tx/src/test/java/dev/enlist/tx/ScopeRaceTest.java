package dev.enlist.tx;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;
import reactor.core.Disposable;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;
import reactor.test.util.RaceTestUtils;

/** Whatever races with what, a transaction ends once, as its listener is told, and its connection goes back. */
class ScopeRaceTest {

    private static final int ROUNDS = 2_000;
    private static final Duration PATIENCE = Duration.ofSeconds(60);

    private final InstantDriver driver = new InstantDriver();
    private final Sinks.Many<Boolean> outcomes = Sinks.many().replay().all();
    private final TransactionScope scope = TransactionScope.required().listener(new TransactionListener() {
        @Override
        public void onCommit(Transaction transaction, Duration duration) {
            record(true);
        }

        @Override
        public void onRollback(Transaction transaction, Duration duration, @Nullable Throwable cause) {
            record(false);
        }
    });

    @Test
    void cancellationAgainstCompletion() {
        raceCancellationAgainst(gate -> driver.statement().then(gate).then(driver.statement()));
    }

    @Test
    void cancellationAgainstTheEndOfANestedScope() {
        raceCancellationAgainst(
                gate -> TransactionScope.nested().run(driver.statement().then(gate)));
    }

    @Test
    void cancellationAgainstTheEndOfAFork() {
        raceCancellationAgainst(gate -> Transaction.current().map(tx -> tx.fork(gate.then(driver.statement()))));
    }

    @Test
    void theEndOfAForkAgainstTheEndOfTheBodyAlwaysCommits() {
        for (int round = 0; round < ROUNDS; round++) {
            Sinks.Empty<Void> fork = Sinks.empty();
            Sinks.Empty<Void> body = Sinks.empty();
            CompletableFuture<Void> result = scope.run(Transaction.current()
                            .map(tx -> tx.fork(fork.asMono().then(driver.statement())))
                            .then(body.asMono()))
                    .toFuture();

            RaceTestUtils.race(fork::tryEmitEmpty, body::tryEmitEmpty);

            Mono.fromFuture(result).block(PATIENCE);
        }
        assertThat(driver.commits).hasValue(ROUNDS);
    }

    private void raceCancellationAgainst(Function<Mono<Void>, Mono<?>> body) {
        for (int round = 0; round < ROUNDS; round++) {
            Sinks.Empty<Void> gate = Sinks.empty();
            Disposable subscription = scope.run(body.apply(gate.asMono())).subscribe();

            RaceTestUtils.race(gate::tryEmitEmpty, subscription::dispose);
        }

        List<Boolean> told = outcomes.asFlux().take(ROUNDS).collectList().block(PATIENCE);
        outcomes.emitComplete(Sinks.EmitFailureHandler.FAIL_FAST);
        assertThat(outcomes.asFlux().count().block(PATIENCE)).isEqualTo(ROUNDS);
        assertThat(told).filteredOn(committed -> committed).hasSize(driver.commits.get());
        assertThat(driver.open).hasValue(0);
    }

    private synchronized void record(boolean committed) {
        outcomes.emitNext(committed, Sinks.EmitFailureHandler.FAIL_FAST);
    }
}
