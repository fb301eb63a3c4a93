package dev.enlist.spring;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.enlist.retry.RetriesExhaustedException;
import dev.enlist.tx.Transaction;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Supplier;
import org.junit.jupiter.api.Test;
import org.springframework.dao.ConcurrencyFailureException;
import org.springframework.transaction.annotation.Isolation;
import org.springframework.transaction.annotation.Transactional;
import org.springframework.transaction.reactive.TransactionSynchronization;
import org.springframework.transaction.reactive.TransactionSynchronizationManager;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.retry.Retry;

class RetryTransactionTest extends InApplication {

    private final AtomicInteger invocations = new AtomicInteger();

    @RetryTransaction
    @Transactional(isolation = Isolation.SERIALIZABLE)
    static class Retried {

        public <T> Mono<T> mono(Supplier<Mono<T>> work) {
            return work.get();
        }

        public <T> Flux<T> flux(Supplier<Flux<T>> work) {
            return work.get();
        }

        @RetryTransaction(maxAttempts = 2)
        public <T> Mono<T> twice(Supplier<Mono<T>> work) {
            return work.get();
        }

        @RetryTransaction(policy = "anything")
        public <T> Mono<T> byName(Supplier<Mono<T>> work) {
            return work.get();
        }
    }

    static class NotTransactional {

        @RetryTransaction
        public Mono<Void> work() {
            return Mono.empty();
        }
    }

    /** Decides when the method is invoked, not when its result is subscribed. */
    private Mono<Integer> conflictsUntil(int attempt) {
        int invocation = invocations.incrementAndGet();
        Mono<Void> conflict = client().sql("do 'begin raise exception using errcode = ''40001''; end'")
                .then();
        return insert(invocation).delayUntil(id -> invocation < attempt ? conflict : Mono.empty());
    }

    @Test
    void eachAttemptInvokesTheMethodAgain() {
        start(Retried.class);
        assertThat(await(bean(Retried.class).mono(() -> conflictsUntil(3)))).isEqualTo(3);
        Flux<Integer> items = bean(Retried.class).flux(() -> Flux.just(0).concatWith(conflictsUntil(6)));
        assertThat(await(items.collectList())).containsExactly(0, 6);
        assertThat(ids()).containsExactly(3, 6);
    }

    @Test
    void realConflictsLoseNoUpdateAndCommitEachOnce() {
        set("enlist.retry.max-attempts=200");
        start(Retried.class);
        AtomicInteger commits = new AtomicInteger();
        // Nobody writes until two have read, so there is a conflict however the pool lends its connections.
        AtomicInteger reads = new AtomicInteger();
        CompletableFuture<Void> twoHaveRead = new CompletableFuture<>();
        Mono<Integer> appendNext = TransactionSynchronizationManager.forCurrentTransaction()
                .doOnNext(manager -> manager.registerSynchronization(new TransactionSynchronization() {
                    @Override
                    public Mono<Void> afterCommit() {
                        return Mono.fromRunnable(commits::incrementAndGet);
                    }
                }))
                .then(client().sql("select count(*)::int from item")
                        .mapValue(Integer.class)
                        .one())
                .delayUntil(count -> {
                    if (reads.incrementAndGet() == 2) {
                        twoHaveRead.complete(null);
                    }
                    return Mono.fromFuture(twoHaveRead, true);
                })
                .flatMap(this::insert)
                .then(Transaction.current().map(Transaction::attempt));
        int attempts = await(Flux.range(0, 20)
                .flatMap(i -> bean(Retried.class).mono(() -> appendNext))
                .reduce(Integer::sum));
        assertThat(attempts).isGreaterThan(20);
        assertThat(ids()).hasSize(20).endsWith(19);
        assertThat(commits).hasValue(20);
    }

    @Test
    void onlyTheMethodThatStartedTheTransactionRetries() {
        start(Retried.class);
        Retried retried = bean(Retried.class);
        assertThatThrownBy(() -> await(methods().serializable(retried.mono(() -> conflictsUntil(9)))))
                .isInstanceOf(ConcurrencyFailureException.class);
        assertThat(invocations).hasValue(1);
        assertThatThrownBy(() -> await(retried.twice(() -> retried.mono(() -> conflictsUntil(9)))))
                .isInstanceOf(RetriesExhaustedException.class);
        assertThat(invocations).hasValue(3);
    }

    @Test
    void aPolicyCanBeNamed() {
        start(context -> context.registerBean("anything", Retry.class, () -> Retry.max(5)), Retried.class);
        Supplier<Mono<Integer>> failsOnce = () -> invocations.incrementAndGet() == 1 ? boom() : insert(1);
        assertThat(await(bean(Retried.class).byName(failsOnce))).isOne();
    }

    @Test
    void theAnnotationAloneStopsTheStart() {
        assertThatThrownBy(() -> start(NotTransactional.class))
                .rootCause()
                .hasMessageContainingAll("NotTransactional.work", "is not @Transactional");
    }
}
