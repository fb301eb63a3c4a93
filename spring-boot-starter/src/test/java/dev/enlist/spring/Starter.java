package dev.enlist.spring;

import dev.enlist.tx.TransactionScope;
import org.springframework.transaction.ReactiveTransactionManager;
import org.springframework.transaction.reactive.TransactionalOperator;
import reactor.core.publisher.Mono;

/** The ways to start or join a transaction. */
enum Starter {
    ANNOTATION,
    OPERATOR_BEAN,
    CREATED_OPERATOR,
    PLAIN_SCOPE;

    <T> Mono<T> run(InApplication test, Mono<T> work) {
        return switch (this) {
            case ANNOTATION -> test.methods().required(work);
            case OPERATOR_BEAN -> test.bean(TransactionalOperator.class).transactional(work);
            case CREATED_OPERATOR ->
                TransactionalOperator.create(test.bean(ReactiveTransactionManager.class))
                        .transactional(work);
            case PLAIN_SCOPE -> TransactionScope.required().run(work);
        };
    }
}
