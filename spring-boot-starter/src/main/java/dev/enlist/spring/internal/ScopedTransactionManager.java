package dev.enlist.spring.internal;

import dev.enlist.tx.TransactionScope;
import java.util.List;
import java.util.Objects;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import org.springframework.r2dbc.connection.R2dbcTransactionManager;
import org.springframework.transaction.IllegalTransactionStateException;
import org.springframework.transaction.ReactiveTransaction;
import org.springframework.transaction.ReactiveTransactionManager;
import org.springframework.transaction.TransactionDefinition;
import org.springframework.transaction.TransactionExecutionListener;
import reactor.core.publisher.Mono;
import reactor.util.retry.Retry;

/**
 * Stands for the application's scope wherever Spring asks for a transaction manager. Annotated methods and operator
 * beans recognise it and wrap their work in the scope; the three methods of the interface serve everyone else.
 */
final class ScopedTransactionManager implements ReactiveTransactionManager {

    /** A caller of the interface subscribes the work itself, so the scope cannot run it again. */
    private static final Retry NEVER = Retry.from(
            signals -> signals.concatMap(it -> Mono.error(it.failure())).onErrorStop());

    private final TransactionScope base;
    private final TransactionScope once;
    private final int maxHeldItems;
    private final List<TransactionExecutionListener> listeners;

    /** @param replaced the manager that Spring would have used, with whatever has been set on it */
    ScopedTransactionManager(TransactionScope base, int maxHeldItems, R2dbcTransactionManager replaced) {
        this.listeners = List.copyOf(replaced.getTransactionExecutionListeners());
        this.base = base;
        this.once = base.retry(NEVER);
        this.maxHeldItems = maxHeldItems;
    }

    Demarcation demarcate(
            TransactionDefinition definition, String name, @Nullable Retry retry, Predicate<Throwable> rollsBack) {
        return new Demarcation(
                retry == null ? base : base.retry(retry), maxHeldItems, listeners, definition, name, rollsBack);
    }

    @Override
    public Mono<ReactiveTransaction> getReactiveTransaction(@Nullable TransactionDefinition requested) {
        TransactionDefinition definition = Objects.requireNonNullElse(requested, TransactionDefinition.withDefaults());
        String name = Objects.requireNonNullElse(definition.getName(), "");
        return OpenScope.begin(
                new Demarcation(once, maxHeldItems, listeners, definition, name, error -> true), definition);
    }

    @Override
    public Mono<Void> commit(ReactiveTransaction transaction) {
        return Mono.defer(() -> opened(transaction).commit());
    }

    @Override
    public Mono<Void> rollback(ReactiveTransaction transaction) {
        return Mono.defer(() -> opened(transaction).rollback());
    }

    private static OpenScope opened(ReactiveTransaction transaction) {
        if (transaction instanceof OpenScope open) {
            return open;
        }
        throw new IllegalTransactionStateException("This transaction did not come from getReactiveTransaction() of this"
                + " manager. An operator ends its own transaction; to roll it back, call setRollbackOnly().");
    }
}
