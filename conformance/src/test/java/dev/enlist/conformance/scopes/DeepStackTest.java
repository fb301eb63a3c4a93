package dev.enlist.conformance.scopes;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.Slow;
import dev.enlist.tx.TransactionScope;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.FutureTask;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.IntConsumer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.reactivestreams.Subscription;
import org.springframework.core.NestedExceptionUtils;
import reactor.core.CoreSubscriber;
import reactor.core.publisher.BaseSubscriber;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Operators;
import reactor.core.publisher.SignalType;
import reactor.core.publisher.Sinks;
import reactor.util.context.Context;

/**
 * Enters Enlist at every depth near the end of a stack. The work may fail, but its transaction must end, and the pool, the
 * event loops and the schedulers must go on working. No scope has a deadline to fall back on.
 */
@Slow("it overflows stacks thousands of times")
class DeepStackTest extends WithScopes {

    private static final long SMALL_STACK = 256 * 1024;
    private static final int OPERATORS_PER_PAGE = 100;
    private static final int TOO_MANY_PAGES = 8_192;
    private static final TransactionScope ENDLESS = REQUIRED.noTimeout();

    private final AtomicInteger nextId = new AtomicInteger();

    /** Counts back from the end of the stack, as frames change their size when they are compiled. */
    private static final class Edge {
        private final Runnable action;
        private int spare;
        private StackOverflowError overflow;

        Edge(int spare, Runnable action) {
            this.spare = spare;
            this.action = action;
        }

        void dive() {
            try {
                dive();
            } catch (StackOverflowError end) {
                // This is the bottom.
            }
            if (spare-- == 0) {
                try {
                    action.run();
                } catch (StackOverflowError error) {
                    overflow = error;
                }
            }
        }
    }

    /** Runs the action with so many frames left. If it overflows there, the error is returned. */
    private static StackOverflowError atEdge(int spare, Runnable action) {
        Edge edge = new Edge(spare, action);
        edge.dive();
        return edge.overflow;
    }

    private void sweep(IntConsumer trial) {
        usePool(2);
        FutureTask<Void> all = new FutureTask<>(
                () -> {
                    for (int spare = 1_500; spare >= 0; spare -= spare > 400 ? 25 : 3) {
                        trial.accept(spare);
                        await(ENDLESS.run(run("select 1")));
                    }
                },
                null);
        new Thread(null, all, "shallow", SMALL_STACK).start();
        assertThat(all).succeedsWithin(PATIENCE);

        assertThat(await(Flux.range(0, 16)
                        .flatMap(i -> Mono.delay(Duration.ZERO))
                        .count()))
                .isEqualTo(16);
    }

    private Mono<Long> write() {
        return Mono.defer(() -> insert(nextId.incrementAndGet()));
    }

    /** An overflow in Reactor's own frames is thrown at the subscriber, who can then only cancel. */
    private void subscribeAtEdge(int spare, Mono<?> work) {
        CompletableFuture<Void> ended = new CompletableFuture<>();
        BaseSubscriber<Object> subscriber = new BaseSubscriber<>() {
            @Override
            protected void hookOnError(Throwable failure) {}

            @Override
            protected void hookFinally(SignalType signal) {
                ended.complete(null);
            }
        };
        if (atEdge(spare, () -> work.subscribe(subscriber)) != null) {
            subscriber.cancel();
        } else {
            await(ended);
        }
    }

    @Test
    void subscribingAStatement() {
        Mono<Long> statement = write();
        sweep(spare -> subscribeAtEdge(spare, statement));
    }

    @Test
    void subscribingAScope() {
        Mono<Long> scope = REQUIRED.timeout(PATIENCE.multipliedBy(10)).run(write().then(NESTED.run(write())));
        sweep(spare -> subscribeAtEdge(spare, scope));
    }

    @Test
    void cancelling() {
        sweep(spare -> {
            CompletableFuture<Long> written = new CompletableFuture<>();
            CompletableFuture<Void> rolledBack = new CompletableFuture<>();
            AtomicReference<Subscription> scope = new AtomicReference<>();
            Sinks.Empty<Void> end = Sinks.empty();
            ENDLESS.run(withTransaction(tx -> tx.afterRollback(Mono.fromRunnable(() -> rolledBack.complete(null))))
                            .then(write().doOnNext(written::complete))
                            .then(end.asMono()))
                    .doOnSubscribe(scope::set)
                    .onErrorComplete()
                    .subscribe();
            await(written);
            if (atEdge(spare, scope.get()::cancel) != null) {
                end.emitError(boom, Sinks.EmitFailureHandler.FAIL_FAST);
            }
            await(rolledBack);
        });
        assertThat(ids()).isEmpty();
    }

    @ParameterizedTest
    @ValueSource(strings = {"end", "fail", "statement", "stream", "nested", "inner", "outside", "fork"})
    void goingOnFromAnAnswer(String next) {
        Mono<?> rest = switch (next) {
            case "end" -> Mono.empty();
            case "fail" -> fail();
            case "statement" -> write();
            case "stream" ->
                Mono.defer(() -> db.sql("select generate_series(1, 600)").mapTo(Integer.class).stream()
                        .count());
            case "nested" -> NESTED.run(write());
            case "inner" -> REQUIRES_NEW.noTimeout().run(write());
            case "outside" -> SUPPRESS.run(write());
            default -> withTransaction(tx -> tx.fork(write()));
        };
        sweep(spare -> {
            int id = nextId.incrementAndGet();
            Mono<Long> first =
                    insert(id).transform(Operators.<Long, Long>lift((source, actual) -> new Deep<>(spare, actual)));
            boolean committed = await(ENDLESS.run(first.then(rest))
                    .thenReturn(true)
                    .onErrorReturn(failure -> failure == boom || isOverflow(failure), false));
            assertThat(pg.queryLong("select count(*) from t where id = " + id)).isEqualTo(committed ? 1 : 0);
        });
    }

    /** Passes a completion on with so many frames left. */
    private record Deep<T>(int spare, CoreSubscriber<? super T> actual) implements CoreSubscriber<T> {
        @Override
        public Context currentContext() {
            return actual.currentContext();
        }

        @Override
        public void onSubscribe(Subscription subscription) {
            actual.onSubscribe(subscription);
        }

        @Override
        public void onNext(T item) {
            actual.onNext(item);
        }

        @Override
        public void onError(Throwable failure) {
            actual.onError(failure);
        }

        @Override
        public void onComplete() {
            StackOverflowError overflow = atEdge(spare, actual::onComplete);
            if (overflow != null) {
                throw overflow;
            }
        }
    }

    /** Each page has many operators, as every statement looks for its Context through all the pages before it. */
    private Mono<Long> pages(int count) {
        Mono<Long> rest = count == 0 ? Mono.just(0L) : write().flatMap(written -> pages(count - 1));
        for (int i = 0; i < OPERATORS_PER_PAGE; i++) {
            rest = rest.hide();
        }
        return rest;
    }

    @Test
    void aChainOfPagesCommitsOrRollsBackHoweverLong() {
        int fits = 0;
        int overflows = TOO_MANY_PAGES;
        assertThat(commits(overflows)).isFalse();
        while (overflows - fits > 1) {
            int count = (fits + overflows) / 2;
            if (commits(count)) {
                fits = count;
            } else {
                overflows = count;
            }
        }
        assertThat(fits).isPositive();
    }

    private boolean commits(int pages) {
        int before = ids().size();
        boolean committed =
                await(ENDLESS.run(pages(pages)).thenReturn(true).onErrorReturn(DeepStackTest::isOverflow, false));
        assertThat(ids()).hasSize(before + (committed ? pages : 0));
        return committed;
    }

    private static boolean isOverflow(Throwable failure) {
        return NestedExceptionUtils.getMostSpecificCause(failure) instanceof StackOverflowError;
    }

    @Test
    void aScopeWithoutATransactionReportsTheOverflowToo() {
        assertThat(failureOf(TransactionScope.supports().run(pages(TOO_MANY_PAGES))))
                .hasStackTraceContaining("StackOverflowError");
    }
}
