package dev.enlist.spring.internal;

import java.util.Objects;
import org.springframework.transaction.TransactionDefinition;
import org.springframework.transaction.reactive.TransactionCallback;
import org.springframework.transaction.reactive.TransactionalOperator;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** A {@link TransactionalOperator} that wraps its work in a scope, so that its results wait for the commit. */
final class ScopedOperator implements TransactionalOperator {

    private final Demarcation demarcation;

    ScopedOperator(ScopedTransactionManager manager, TransactionDefinition definition) {
        String name = Objects.requireNonNullElse(definition.getName(), "");
        this.demarcation = manager.demarcate(definition, name, null, error -> true);
    }

    @Override
    public <T> Mono<T> transactional(Mono<T> work) {
        return demarcation.mono(status -> work);
    }

    @Override
    public <T> Flux<T> execute(TransactionCallback<T> action) {
        return demarcation.flux(action::doInTransaction, false);
    }
}
