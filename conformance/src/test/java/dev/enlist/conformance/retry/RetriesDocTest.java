package dev.enlist.conformance.retry;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.retry.RetryPolicy;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.IsolationLevel;
import java.time.Duration;
import java.util.ConcurrentModificationException;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Mono;

/** The code in docs/retries.md. */
class RetriesDocTest extends Retrying {

    private final List<String> log = new CopyOnWriteArrayList<>();

    private Mono<Long> placeOrder() {
        return losing(2);
    }

    private Mono<Void> sendReceipt() {
        return Mono.fromRunnable(() -> log.add("receipt"));
    }

    @Test
    void aScopeRerunsItsBody() {
        TransactionScope scope = TransactionScope.required()
                .isolation(IsolationLevel.SERIALIZABLE)
                .retry(RetryPolicy.onConflict());

        Mono<Long> order = scope.run(placeOrder());

        assertThat(await(order)).isEqualTo(1);
        assertThat(counters()).containsExactly(201, 0);
    }

    @Test
    void anAfterCommitHookRunsOnce() {
        TransactionScope scope = SERIALIZABLE.retry(onConflict);

        Mono<Long> order = scope.run(Transaction.current()
                .doOnNext(tx -> tx.afterCommit(sendReceipt()))
                .then(placeOrder()));

        await(order);
        assertThat(runs).hasValue(3);
        assertThat(log).containsExactly("receipt");
    }

    @Test
    void optionsCombine() {
        RetryPolicy policy = RetryPolicy.onTransient()
                .maxAttempts(10)
                .backoff(Duration.ofMillis(20), Duration.ofSeconds(2))
                .alsoRetry(error -> error instanceof ConcurrentModificationException)
                .onRetry(event -> log.add(event.toString()));

        await(policy.wrap(SERIALIZABLE.run(placeOrder())));

        assertThat(log).hasSize(2).allMatch(line -> line.matches("Attempt \\d failed .* SERIALIZATION_FAILURE .*"));
    }
}
