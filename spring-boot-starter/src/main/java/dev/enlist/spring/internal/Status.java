package dev.enlist.spring.internal;

import dev.enlist.tx.Transaction;
import org.jspecify.annotations.Nullable;
import org.springframework.transaction.ReactiveTransaction;
import org.springframework.transaction.TransactionDefinition;

/** One scope's view of its transaction, as Spring's callbacks expect it. */
class Status implements ReactiveTransaction {

    private final @Nullable Transaction transaction;
    private final boolean started;
    private final boolean nested;
    private volatile boolean rollbackOnly;
    private volatile boolean completed;

    Status(@Nullable Transaction transaction, TransactionDefinition definition, boolean started) {
        this.transaction = transaction;
        this.started = started;
        this.nested = !started && definition.getPropagationBehavior() == TransactionDefinition.PROPAGATION_NESTED;
    }

    final void markCompleted() {
        completed = true;
    }

    @Override
    public final String getTransactionName() {
        return transaction == null ? "" : transaction.name();
    }

    @Override
    public final boolean hasTransaction() {
        return transaction != null;
    }

    @Override
    public final boolean isNewTransaction() {
        return started;
    }

    @Override
    public final boolean isNested() {
        return nested;
    }

    @Override
    public final boolean isReadOnly() {
        return transaction != null && transaction.isReadOnly();
    }

    @Override
    public final void setRollbackOnly() {
        if (transaction != null) {
            transaction.setRollbackOnly();
        }
        rollbackOnly = true;
    }

    @Override
    public final boolean isRollbackOnly() {
        return rollbackOnly;
    }

    @Override
    public final boolean isCompleted() {
        return completed;
    }
}
