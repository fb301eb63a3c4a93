package dev.enlist.tx;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** Long runs of work must not grow the stack, even where no answer ever comes from another thread. */
class SynchronousDriverTest {

    private static final int MANY = 5_000;
    private static final Duration PATIENCE = Duration.ofSeconds(60);
    private static final TransactionScope SCOPE = TransactionScope.required();

    private final InstantDriver driver = new InstantDriver();

    @AfterEach
    void everyConnectionIsBack() {
        assertThat(driver.open).hasValue(0);
    }

    @Test
    void manyStatementsInOneTransaction() {
        SCOPE.run(driver.statement().repeat(MANY - 1).then()).block(PATIENCE);

        assertThat(driver.statements).hasValue(MANY);
        assertThat(driver.commits).hasValue(1);
    }

    @Test
    void manyTransactionsOneAfterAnother() {
        SCOPE.run(driver.statement()).repeat(MANY - 1).blockLast(PATIENCE);

        assertThat(driver.commits).hasValue(MANY);
    }

    @Test
    void manyNestedScopesThatWaitForTheirTurn() {
        Mono<Integer> nested = TransactionScope.nested().run(driver.statement());

        SCOPE.run(Flux.range(0, MANY).flatMap(n -> nested, MANY).then()).block(PATIENCE);

        assertThat(driver.statements).hasValue(MANY);
    }

    @Test
    void manyNestedScopesThatFailInTurn() {
        Mono<Integer> failing = TransactionScope.nested()
                .run(driver.statement().then(Mono.<Integer>error(IllegalStateException::new)))
                .onErrorComplete();

        SCOPE.run(Flux.range(0, MANY).flatMap(n -> failing, MANY).then()).block(PATIENCE);

        assertThat(driver.commits).hasValue(1);
    }

    @Test
    void manyForks() {
        SCOPE.run(Transaction.current()
                        .map(tx -> tx.fork(driver.statement()))
                        .repeat(MANY - 1)
                        .then())
                .block(PATIENCE);

        assertThat(driver.statements).hasValue(MANY);
    }

    @Test
    void aLongChainOfBeforeCommitHooksThatEachRegisterTheNext() {
        AtomicInteger ran = new AtomicInteger();

        SCOPE.run(hookChain(ran)).block(PATIENCE);

        assertThat(ran).hasValue(MANY);
    }

    private static Mono<Void> hookChain(AtomicInteger ran) {
        return Transaction.current()
                .filter(tx -> ran.incrementAndGet() < MANY)
                .doOnNext(tx -> tx.beforeCommit(hookChain(ran)))
                .then();
    }
}
