package dev.enlist.spring;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionAbortedException;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.TransactionTimeoutException;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Supplier;
import org.junit.jupiter.api.Test;
import org.reactivestreams.Publisher;
import org.springframework.dao.DataIntegrityViolationException;
import org.springframework.dao.DuplicateKeyException;
import org.springframework.transaction.annotation.Isolation;
import org.springframework.transaction.annotation.Transactional;
import org.springframework.transaction.interceptor.MethodRollbackEvent;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.test.StepVerifier;

/** The attributes of {@code @Transactional}. */
class AnnotationTest extends InApplication {

    @Transactional(isolation = Isolation.REPEATABLE_READ)
    static class Others {

        public <T> Mono<T> byClass(Supplier<Mono<T>> work) {
            return work.get();
        }

        @jakarta.transaction.Transactional(
                value = jakarta.transaction.Transactional.TxType.REQUIRES_NEW,
                dontRollbackOn = Boom.class)
        public <T> Mono<T> jakarta(Mono<T> work) {
            return work;
        }

        public <T> Publisher<T> publisher(Publisher<T> work) {
            return work;
        }

        public CompletableFuture<Integer> future() {
            return CompletableFuture.completedFuture(7);
        }

        public int blocking() {
            return 1;
        }

        @Transactional(label = "enlist.steam")
        public Flux<Integer> misspelt() {
            return Flux.just(1);
        }
    }

    @Test
    void propagationsOutsideATransaction() {
        start();
        Methods methods = methods();
        assertThat(List.of(
                        methods.required(transactionId()),
                        methods.requiresNew(transactionId()),
                        methods.nested(transactionId())))
                .map(InApplication::await)
                .doesNotContain("none");
        assertThat(List.of(
                        methods.supports(transactionId()),
                        methods.notSupported(transactionId()),
                        methods.never(transactionId())))
                .map(InApplication::await)
                .containsOnly("none");
        assertThatThrownBy(() -> await(methods.mandatory(insert(1))))
                .isInstanceOf(ScopeViolationException.class)
                .hasMessageContaining("Methods.mandatory");
        assertThatThrownBy(() -> await(methods.supports(insert(2).then(boom()))))
                .isInstanceOf(Boom.class);
        assertThat(ids()).containsExactly(2);
    }

    @Test
    void propagationsInsideATransactionThatRollsBack() {
        start();
        Methods methods = methods();
        Mono<Void> all = Mono.when(
                insert(1),
                methods.required(insert(2)),
                methods.supports(insert(3)),
                methods.mandatory(insert(4)),
                methods.nested(insert(5)),
                methods.requiresNew(insert(6)),
                methods.notSupported(insert(7)));
        assertThatThrownBy(() -> await(methods.required(all.then(boom())))).isInstanceOf(Boom.class);
        assertThat(ids()).containsExactly(6, 7);
        assertThatThrownBy(() -> await(methods.required(methods.never(insert(8)))))
                .isInstanceOf(ScopeViolationException.class);
    }

    @Test
    void aFailedNestedOrNewTransactionLeavesItsCallerAlone() {
        start();
        Mono<Object> nested = methods().nested(insert(2).then(boom()));
        Mono<Object> independent = methods().requiresNew(insert(3).then(boom()));
        await(methods().required(insert(1).then(nested.onErrorComplete()).then(independent.onErrorComplete())));
        assertThat(ids()).containsExactly(1);
    }

    @Test
    void isolationAndReadOnlyReachTheServer() {
        start(Others.class);
        assertThat(await(methods().serializable(show("transaction_isolation")))).isEqualTo("serializable");
        assertThat(await(bean(Others.class).byClass(() -> show("transaction_isolation"))))
                .isEqualTo("repeatable read");
        assertThatThrownBy(() -> await(methods().readOnly(insert(1))))
                .satisfies(error ->
                        assertThat(SqlFailure.of(error).map(SqlFailure::kind)).contains(SqlFailure.Kind.READ_ONLY));
        assertThatThrownBy(() -> await(methods().required(methods().serializable(insert(1)))))
                .isInstanceOf(ScopeViolationException.class);
    }

    @Test
    void theDefaultDeadlineIsTheOwnersAlone() {
        set("enlist.transaction.timeout=200ms");
        start();
        assertThatThrownBy(() -> await(methods().required(Mono.never())))
                .isInstanceOf(TransactionTimeoutException.class);
        Mono<Long> slow = Mono.delay(Duration.ofMillis(400));
        assertThat(await(methods().withoutDeadline(methods().required(slow)))).isZero();
    }

    @Test
    void rollbackRulesDecide() {
        start(Others.class);
        IOException checked = new IOException();
        assertThatThrownBy(() -> await(methods().required(insert(1).then(Mono.error(checked)))))
                .hasCause(checked);
        assertThatThrownBy(() -> await(methods().rollingBackForIo(insert(2).then(Mono.error(checked)))))
                .hasCause(checked);
        assertThatThrownBy(() -> await(methods().forgiving(insert(3).then(boom()))))
                .isInstanceOf(Boom.class);
        await(methods().required(methods().forgiving(insert(4).then(boom())).onErrorComplete()));
        assertThatThrownBy(() -> await(methods()
                        .required(insert(6)
                                .then(bean(Others.class).jakarta(insert(5).then(boom()))))))
                .isInstanceOf(Boom.class);
        assertThat(ids()).containsExactly(1, 3, 4, 5);
    }

    @Test
    void noRuleCanCommitAfterAFailedStatement() {
        start();
        assertThatThrownBy(() -> await(methods().forgiving(insert(1).then(insert(1)))))
                .isInstanceOf(TransactionAbortedException.class)
                .satisfies(error ->
                        assertThat(error.getSuppressed()).hasAtLeastOneElementOfType(DuplicateKeyException.class));
        assertThat(ids()).isEmpty();
    }

    @Test
    void anExcusedFailureFollowsTheItemsAndTheCommit() {
        start();
        StepVerifier.create(methods().heldForgiving(insert(1).concatWith(boom())))
                .expectNext(1)
                .expectError(Boom.class)
                .verify(PATIENCE);
        StepVerifier.create(methods().streamedForgiving(insert(2).concatWith(boom())))
                .expectNext(2)
                .expectError(Boom.class)
                .verify(PATIENCE);
        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void aFailedCommitIsTranslatedAndGivesNoValue() {
        db.execute("create table part (item int references item deferrable initially deferred)");
        start();
        Flux<String> orphan = client().sql("insert into part values (1)").then().thenMany(Flux.just("value"));
        StepVerifier.create(methods().held(orphan))
                .expectErrorSatisfies(error -> {
                    assertThat(error).isInstanceOf(DataIntegrityViolationException.class);
                    assertThat(SqlFailure.of(error).flatMap(SqlFailure::constraint))
                            .contains("part_item_fkey");
                })
                .verify(PATIENCE);
    }

    @Test
    void aFluxIsHeldUpToTheLimitAndStreamsByLabel() {
        set("enlist.transaction.max-held-items=3");
        start();
        Flux<Integer> four = Flux.range(1, 4).concatMap(this::insert);
        assertThatThrownBy(() -> await(methods().held(four).count()))
                .isInstanceOf(ScopeViolationException.class)
                .hasMessageContaining("enlist.stream");
        assertThat(ids()).isEmpty();
        assertThat(await(methods().streamed(four.concatWith(Mono.never())).next()))
                .isOne();
        db.assertClean();
        assertThat(ids()).isEmpty();
        assertThat(await(methods().streamed(four).count())).isEqualTo(4);
        assertThat(ids()).hasSize(4);
    }

    @Test
    void eachSubscriptionInvokesTheMethodInItsOwnTransaction() {
        start(Others.class);
        List<String> calls = new CopyOnWriteArrayList<>();
        Mono<String> work = bean(Others.class).byClass(() -> {
            calls.add("call");
            return transactionId();
        });
        assertThat(calls).isEmpty();
        assertThat(await(work)).isNotEqualTo(await(work));
        assertThat(calls).hasSize(2);
        assertThat(await(methods().required(Transaction.current())).name()).isEqualTo("Methods.required");
    }

    @Test
    void aMethodThatThrowsRollsBackAndIsAnnounced() {
        List<Throwable> announced = new CopyOnWriteArrayList<>();
        start(Others.class);
        application.addApplicationListener(event -> {
            if (event instanceof MethodRollbackEvent rollback) {
                announced.add(rollback.getFailure());
            }
        });
        Boom boom = new Boom();
        Mono<Object> throwing = bean(Others.class).byClass(() -> {
            throw boom;
        });
        assertThatThrownBy(() -> await(methods().serializable(insert(1).then(throwing.onErrorComplete()))))
                .isInstanceOf(TransactionAbortedException.class)
                .hasCause(boom);
        assertThat(announced).containsExactly(boom);
    }

    @Test
    void otherReactiveTypesAreAdaptedAndTheRestRefused() {
        start(Others.class);
        Others others = bean(Others.class);
        assertThat(await(Mono.from(others.publisher(insert(1).concatWith(insert(2))))))
                .isOne();
        assertThat(ids()).containsExactly(1, 2);
        assertThat(others.future()).succeedsWithin(PATIENCE).isEqualTo(7);
        assertThatThrownBy(others::blocking).hasMessageContainingAll("Others.blocking", "Return a Mono or Flux");
        assertThatThrownBy(others::misspelt).hasMessageContainingAll("enlist.steam", "enlist.stream");
    }

    @Test
    void takingOneRowOfAJoinedReadOnlyMethodLeavesTheTransactionAlone() {
        start();
        Flux<Integer> rows = client().sql("select generate_series(1, 2000)")
                .mapValue(Integer.class)
                .all();

        await(methods()
                .required(insert(1)
                        .then(methods().readOnlyRows(rows).hasElements())
                        .then(insert(2))));

        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void inASessionMethodsUseItsConnectionUnlessTheyStepOut() {
        start();
        Methods methods = methods();
        Mono<Integer> pid =
                client().sql("select pg_backend_pid()").mapValue(Integer.class).one();
        Flux<Integer> inside = Flux.concat(
                pid,
                methods.required(insert(1).then(pid)),
                methods.required(insert(2).then(InApplication.<Integer>boom())).onErrorComplete(Boom.class),
                methods.requiresNew(pid),
                methods.supports(pid.then(methods.required(pid))),
                methods.never(pid));
        Flux<Integer> outside = Flux.concat(methods.notSupported(pid), methods.required(methods.requiresNew(pid)));

        List<Integer> pids =
                await(TransactionScope.session().run(inside.concatWith(outside)).collectList());

        assertThat(pids.subList(0, 5)).containsOnly(pids.get(0));
        assertThat(pids.subList(5, 7)).doesNotContain(pids.get(0));
        assertThat(ids()).containsExactly(1);
    }
}
