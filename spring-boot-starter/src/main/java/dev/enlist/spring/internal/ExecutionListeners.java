package dev.enlist.spring.internal;

import dev.enlist.tx.Participant;
import dev.enlist.tx.Transaction;
import java.util.List;
import java.util.function.Consumer;
import org.springframework.transaction.TransactionExecution;
import org.springframework.transaction.TransactionExecutionListener;
import org.springframework.transaction.TransactionSystemException;
import reactor.core.publisher.Mono;

/** Tells Spring's execution listeners of one transaction, as its participant. */
final class ExecutionListeners implements Participant {

    private final List<TransactionExecutionListener> all;
    private final TransactionExecution status;
    private volatile boolean committing;

    private ExecutionListeners(List<TransactionExecutionListener> all, TransactionExecution status) {
        this.all = all;
        this.status = status;
    }

    /** Both events come at once, as the connection is taken only by the first statement. */
    static void begin(List<TransactionExecutionListener> all, Transaction transaction, TransactionExecution status) {
        if (!all.isEmpty()) {
            all.forEach(listener -> listener.beforeBegin(status));
            transaction.enlist(new ExecutionListeners(all, status));
            all.forEach(listener -> listener.afterBegin(status, null));
        }
    }

    @Override
    public Mono<Void> prepare() {
        committing = true;
        return tell(listener -> listener.beforeCommit(status));
    }

    @Override
    public Mono<Void> commit() {
        return tell(listener -> listener.afterCommit(status, null));
    }

    /** As on Spring, a commit that fails is followed only by the second event. */
    @Override
    public Mono<Void> rollback() {
        return (committing ? Mono.<Void>empty() : tell(listener -> listener.beforeRollback(status)))
                .then(tell(listener -> listener.afterRollback(status, null)));
    }

    @Override
    public Mono<Void> inDoubt() {
        Throwable unknown =
                new TransactionSystemException("No answer came to COMMIT, so it may or may not have committed.");
        return tell(listener -> listener.afterCommit(status, unknown));
    }

    private Mono<Void> tell(Consumer<TransactionExecutionListener> event) {
        return Mono.fromRunnable(() -> all.forEach(event));
    }
}
