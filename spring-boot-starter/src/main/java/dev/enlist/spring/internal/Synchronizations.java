package dev.enlist.spring.internal;

import dev.enlist.tx.Participant;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionEndedException;
import java.util.AbstractSet;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.springframework.core.annotation.AnnotationAwareOrderComparator;
import org.springframework.transaction.reactive.TransactionContext;
import org.springframework.transaction.reactive.TransactionSynchronization;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.Logger;
import reactor.util.Loggers;

/**
 * The set in which Spring registers one context's synchronizations. The first to be added makes them hooks of the
 * Enlist transaction, so a transaction that has none pays nothing at its end.
 */
final class Synchronizations extends AbstractSet<TransactionSynchronization> {

    private static final Logger LOG = Loggers.getLogger(TransactionSynchronization.class);

    private final TransactionContext context;
    private final @Nullable Transaction transaction;
    private final Set<TransactionSynchronization> all = new LinkedHashSet<>();
    private final List<TransactionSynchronization> dueBeforeCommit = new ArrayList<>();
    private final List<TransactionSynchronization> dueBeforeCompletion = new ArrayList<>();
    private final List<TransactionSynchronization> dueAfterCompletion = new ArrayList<>();

    private boolean ending;
    private boolean ended;

    /** @param transaction null for a method that runs without one; its caller then {@linkplain #end ends} the set */
    Synchronizations(TransactionContext context, @Nullable Transaction transaction) {
        this.context = context;
        this.transaction = transaction;
    }

    @Override
    public synchronized boolean add(TransactionSynchronization synchronization) {
        if (ended) {
            throw new TransactionEndedException("A synchronization or event arrived after its transaction had ended."
                    + " Make the transactional method's result wait for it.");
        }
        if (all.contains(synchronization)) {
            return false;
        }
        if (transaction != null && !ending) {
            transaction.beforeCommit(beforeCommit());
            if (all.isEmpty()) {
                transaction.enlist(new Vote());
                transaction.afterCommit(after(TransactionSynchronization.STATUS_COMMITTED));
                // Not Participant.rollback: for a savepoint, that comes while the connection is still held.
                transaction.afterRollback(after(TransactionSynchronization.STATUS_ROLLED_BACK));
            }
        }
        dueBeforeCommit.add(synchronization);
        dueBeforeCompletion.add(synchronization);
        dueAfterCompletion.add(synchronization);
        return all.add(synchronization);
    }

    @Override
    public synchronized Iterator<TransactionSynchronization> iterator() {
        return List.copyOf(all).iterator();
    }

    @Override
    public synchronized int size() {
        return all.size();
    }

    /** Runs all the callbacks of a set that has no transaction. */
    Mono<Void> end(boolean success) {
        Mono<Void> rolledBack = after(TransactionSynchronization.STATUS_ROLLED_BACK);
        return success
                ? beforeCommit()
                        .onErrorResume(veto -> rolledBack.then(Mono.error(veto)))
                        .then(after(TransactionSynchronization.STATUS_COMMITTED))
                : rolledBack;
    }

    private Mono<Void> beforeCommit() {
        return Flux.defer(() -> Flux.fromIterable(take(dueBeforeCommit)))
                .concatMap(it -> it.beforeCommit(context.isCurrentTransactionReadOnly()))
                .then();
    }

    private Mono<Void> beforeCompletion() {
        return Mono.defer(() -> each(take(dueBeforeCompletion), TransactionSynchronization::beforeCompletion));
    }

    /** Repeats, as a callback's own query on a factory that is not enlisted registers its connection for closing. */
    private Mono<Void> after(int status) {
        return Mono.defer(() -> {
            List<TransactionSynchronization> due;
            synchronized (this) {
                due = take(dueAfterCompletion);
                ending = true;
                ended = due.isEmpty();
            }
            context.setActualTransactionActive(false);
            if (due.isEmpty()) {
                return Mono.empty();
            }
            boolean committed = status == TransactionSynchronization.STATUS_COMMITTED;
            return beforeCompletion()
                    .then(committed ? each(due, TransactionSynchronization::afterCommit) : Mono.empty())
                    .then(each(due, it -> it.afterCompletion(status)))
                    .then(after(status));
        });
    }

    private List<TransactionSynchronization> take(List<TransactionSynchronization> due) {
        List<TransactionSynchronization> taken;
        synchronized (this) {
            taken = new ArrayList<>(due);
            due.clear();
        }
        AnnotationAwareOrderComparator.sort(taken);
        return taken;
    }

    private Mono<Void> each(
            List<TransactionSynchronization> due, Function<TransactionSynchronization, Mono<Void>> callback) {
        return Flux.fromIterable(due)
                .concatMap(it -> Mono.defer(() -> callback.apply(it))
                        .doOnError(failure ->
                                LOG.warn("A transaction synchronization failed; the outcome stands", failure))
                        .onErrorComplete())
                .then()
                .contextWrite(outer -> outer.put(TransactionContext.class, context));
    }

    /** A participant is prepared after all before-commit hooks, and alone hears of an unknown commit. */
    private final class Vote implements Participant {

        @Override
        public Mono<Void> prepare() {
            return beforeCompletion();
        }

        @Override
        public Mono<Void> commit() {
            return Mono.empty();
        }

        @Override
        public Mono<Void> rollback() {
            return Mono.empty();
        }

        @Override
        public Mono<Void> inDoubt() {
            return after(TransactionSynchronization.STATUS_UNKNOWN);
        }
    }
}
