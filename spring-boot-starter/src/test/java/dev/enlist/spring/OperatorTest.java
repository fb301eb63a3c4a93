package dev.enlist.spring;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.springframework.transaction.TransactionDefinition.PROPAGATION_NESTED;
import static org.springframework.transaction.TransactionDefinition.PROPAGATION_NOT_SUPPORTED;
import static org.springframework.transaction.TransactionDefinition.PROPAGATION_REQUIRED;
import static org.springframework.transaction.TransactionDefinition.PROPAGATION_REQUIRES_NEW;

import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.TransactionEndedException;
import dev.enlist.tx.TransactionTimeoutException;
import io.r2dbc.spi.ConnectionFactory;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.springframework.dao.DataIntegrityViolationException;
import org.springframework.r2dbc.connection.R2dbcTransactionManager;
import org.springframework.transaction.IllegalTransactionStateException;
import org.springframework.transaction.ReactiveTransactionManager;
import org.springframework.transaction.annotation.Propagation;
import org.springframework.transaction.reactive.TransactionContextManager;
import org.springframework.transaction.reactive.TransactionalOperator;
import org.springframework.transaction.support.DefaultTransactionDefinition;
import reactor.core.publisher.Mono;
import reactor.util.context.ContextView;

/** Operators, as beans and made on the spot, and the manager's own methods. */
class OperatorTest extends InApplication {

    private ReactiveTransactionManager manager() {
        return bean(ReactiveTransactionManager.class);
    }

    private TransactionalOperator created(int propagation) {
        return TransactionalOperator.create(manager(), new DefaultTransactionDefinition(propagation));
    }

    @Test
    void theBeanHoldsAFluxUntilTheCommit() {
        start();
        assertThat(await(bean(TransactionalOperator.class)
                        .transactional(insert(1).concatWith(insert(2)))
                        .next()))
                .isOne();
        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void setRollbackOnlyRollsBackAndDelivers() {
        start();
        for (TransactionalOperator operator :
                List.of(bean(TransactionalOperator.class), created(PROPAGATION_REQUIRED))) {
            Mono<Boolean> work = operator.execute(status -> insert(1).map(id -> {
                        status.setRollbackOnly();
                        return status.isNewTransaction() && status.isRollbackOnly();
                    }))
                    .single();
            assertThat(await(work)).isTrue();
            assertThat(ids()).isEmpty();
        }
    }

    @Test
    void anOperatorBeanOfTheApplicationsKeepsItsDefinitionAndGainsTheGuarantees() {
        start(context -> context.registerBean(TransactionalOperator.class, () -> created(PROPAGATION_REQUIRES_NEW)));
        Mono<Integer> first = bean(TransactionalOperator.class)
                .transactional(insert(2).concatWith(insert(3)))
                .next();
        assertThatThrownBy(() -> await(created(PROPAGATION_REQUIRED)
                        .transactional(insert(1).then(first).then(boom()))))
                .isInstanceOf(Boom.class);
        assertThat(ids()).containsExactly(2, 3);
    }

    @Test
    void createdOperatorsSideBySideInAMethodEachKeepTheirPropagation() {
        start();
        Mono<Void> all = Mono.when(
                insert(1),
                created(PROPAGATION_REQUIRES_NEW).transactional(insert(2).then(insert(3))),
                created(PROPAGATION_NOT_SUPPORTED).transactional(insert(4)),
                created(PROPAGATION_REQUIRED).transactional(insert(5)),
                created(PROPAGATION_NESTED).transactional(insert(6)),
                insert(7));
        Mono<Object> work = methods().required(all.then(boom()));
        assertThatThrownBy(() -> await(created(PROPAGATION_REQUIRED).transactional(work)))
                .isInstanceOf(Boom.class);
        assertThat(ids()).containsExactly(2, 3, 4);
    }

    @Test
    void aCreatedOperatorCannotLeaveTheTransactionOfAnotherDirectlyAroundIt() {
        start();
        for (int propagation : List.of(PROPAGATION_REQUIRES_NEW, PROPAGATION_NESTED, PROPAGATION_NOT_SUPPORTED)) {
            Mono<Integer> inner = created(propagation).transactional(insert(1));
            assertThatThrownBy(() -> await(created(PROPAGATION_REQUIRED).transactional(inner)))
                    .isInstanceOf(ScopeViolationException.class)
                    .hasMessageContaining("Declare the TransactionalOperator as a bean");
        }
        assertThat(ids()).isEmpty();
    }

    @Test
    void aCreatedOperatorTimesOutAndReportsAFailedCommit() {
        db.execute("create table part (item int references item deferrable initially deferred)");
        start();
        DefaultTransactionDefinition brief = new DefaultTransactionDefinition();
        brief.setTimeout(1);
        Mono<Void> slow = insert(1).then(client().sql("select pg_sleep(600)").then());
        assertThatThrownBy(() ->
                        await(TransactionalOperator.create(manager(), brief).transactional(slow)))
                .isInstanceOf(TransactionTimeoutException.class);
        Mono<Void> orphan = client().sql("insert into part values (1)").then();
        assertThatThrownBy(() -> await(created(PROPAGATION_REQUIRED).transactional(orphan)))
                .isInstanceOf(DataIntegrityViolationException.class);
        assertThat(ids()).isEmpty();
    }

    @Test
    void aStragglerOfACreatedOperatorIsRefused() {
        start();
        ContextView ended = await(created(PROPAGATION_REQUIRED).transactional(Mono.deferContextual(Mono::just)));
        assertThatThrownBy(() -> await(insert(1).contextWrite(ended))).isInstanceOf(TransactionEndedException.class);
        assertThat(ids()).isEmpty();
    }

    @Test
    void theManagerCanBeCalledDirectly() {
        start();
        ReactiveTransactionManager manager = manager();
        await(manager.getReactiveTransaction(null)
                .flatMap(it -> insert(1).then(manager.rollback(it)))
                .contextWrite(TransactionContextManager.createTransactionContext()));
        Mono<Void> twice = manager.getReactiveTransaction(null)
                .flatMap(it -> insert(2).then(manager.commit(it)).then(manager.rollback(it)))
                .contextWrite(TransactionContextManager.createTransactionContext());
        assertThatThrownBy(() -> await(twice)).isInstanceOf(IllegalTransactionStateException.class);
        assertThat(ids()).containsExactly(2);
        assertThatThrownBy(() -> await(manager.getReactiveTransaction(null)))
                .hasMessageContaining("createTransactionContext");
    }

    @Test
    void springsOwnManagerIsRefusedOnTheEnlistedFactory() {
        start();
        var stock = TransactionalOperator.create(new R2dbcTransactionManager(bean(ConnectionFactory.class)));
        assertThatThrownBy(() -> await(stock.transactional(insert(1))))
                .hasStackTraceContaining("Inject the ReactiveTransactionManager");
        assertThat(ids()).isEmpty();
    }

    @ParameterizedTest
    @EnumSource
    void springsOwnManagerIsRefusedInATransactionWhateverItsPropagation(Starter outer) {
        start();
        var manager = new R2dbcTransactionManager(bean(ConnectionFactory.class));
        for (Propagation propagation : Propagation.values()) {
            var stock = TransactionalOperator.create(manager, new DefaultTransactionDefinition(propagation.value()));
            assertThatThrownBy(() -> await(outer.run(this, stock.transactional(insert(1)))), "%s", propagation)
                    .hasStackTraceContaining("Inject the ReactiveTransactionManager");
        }
        assertThat(ids()).isEmpty();
    }
}
