package dev.enlist.conformance.scopes;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.tx.TransactionAbortedException;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.retry.Retry;

/** A loop that swallows the refusals of a doomed scope can never get anywhere. */
class DoomedLoopTest extends WithScopes {

    private final AtomicInteger keys = new AtomicInteger();
    private final AtomicInteger onEventLoop = new AtomicInteger();

    private Mono<Long> insertAFreeKey() {
        pg.execute("insert into t values (1)");
        return Mono.defer(() -> {
                    if (!Thread.currentThread().getName().startsWith("parallel")) {
                        onEventLoop.incrementAndGet();
                    }
                    return insert(keys.incrementAndGet());
                })
                .retryWhen(
                        Retry.indefinitely().filter(failure -> sqlState(failure).equals("23505")));
    }

    @Test
    void itLeavesTheEventLoopAndEndsItsTransaction() {
        Throwable failure = failureOf(REQUIRED.timeout(Duration.ofSeconds(20)).run(insertAFreeKey()));

        assertThat(failure).isInstanceOf(TransactionAbortedException.class).hasMessageContaining("nested()");
        assertThat(sqlState(failure)).isEqualTo("23505");
        assertThat(onEventLoop).hasValueLessThan(200);
        assertThat(ids()).containsExactly(1);
    }

    @Test
    void inANestedScopeItEndsOnlyThatScope() {
        Mono<Long> contained = NESTED.run(insertAFreeKey()).onErrorReturn(TransactionAbortedException.class, 0L);

        await(REQUIRED.timeout(Duration.ofSeconds(20)).run(contained.then(insert(2))));

        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void aStatementThatCannotBeBoundCountsToo() {
        assertThat(failureOf(REQUIRED.timeout(Duration.ofSeconds(20))
                        .run(run("select :missing").retry())))
                .isInstanceOf(TransactionAbortedException.class)
                .hasCauseInstanceOf(IllegalArgumentException.class);
    }

    @Test
    void aBodyThatSwallowsAFewThousandRefusalsKeepsItsOwnError() {
        Mono<Void> body =
                Flux.range(0, 3_000).concatMap(i -> insert(1).onErrorComplete()).then(fail());

        assertThat(failureOf(REQUIRED.run(body))).isSameAs(boom);
    }
}
