package dev.enlist.spring.internal;

import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.internal.entry.Enlistment;
import dev.enlist.tx.internal.failure.Failures;
import dev.enlist.tx.internal.failure.TooManyHeldItems;
import io.r2dbc.spi.R2dbcException;
import java.util.List;
import java.util.function.Function;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Publisher;
import org.springframework.r2dbc.connection.ConnectionFactoryUtils;
import org.springframework.transaction.TransactionDefinition;
import org.springframework.transaction.TransactionExecutionListener;
import org.springframework.transaction.reactive.TransactionContext;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.context.ContextView;

/**
 * Runs work as one Spring transaction definition asks. A transaction that it starts has the options of the
 * application's scope beneath the definition's; where it joins, only the definition's count.
 */
final class Demarcation {

    private static final TransactionScope SUSPEND = TransactionScope.suppress();

    private final TransactionDefinition definition;
    private final TransactionScope owner;
    private final TransactionScope participant;
    private final Predicate<Throwable> rollsBack;
    private final List<TransactionExecutionListener> listeners;

    Demarcation(
            TransactionScope base,
            int maxHeldItems,
            List<TransactionExecutionListener> listeners,
            TransactionDefinition definition,
            String name,
            Predicate<Throwable> rollsBack) {
        this.definition = definition;
        this.owner = Definitions.refine(base, definition, name);
        this.participant =
                Definitions.refine(Definitions.propagation(definition).maxHeldItems(maxHeldItems), definition, name);
        this.rollsBack = rollsBack;
        this.listeners = listeners;
    }

    /** The work is called once for each attempt, inside the scope. */
    <T> Mono<T> mono(Function<Status, Publisher<T>> work) {
        return Mono.deferContextual(context -> {
            Call<T> call = new Call<>(context, work);
            Mono<T> scoped = call.scope().run(call.attempt().singleOrEmpty());
            return (call.suspends() ? SUSPEND.run(scoped) : scoped)
                    .doOnTerminate(call::markCompleted)
                    .onErrorMap(call::report)
                    .switchIfEmpty(call.excusedFailure());
        });
    }

    /** @param streams whether to emit items at once, rather than hold them until the commit */
    <T> Flux<T> flux(Function<Status, Publisher<T>> work, boolean streams) {
        return Flux.deferContextual(context -> {
            Call<T> call = new Call<>(context, work);
            Flux<T> scoped =
                    streams ? call.scope().stream(call.attempt()) : call.scope().run(call.attempt());
            return (call.suspends() ? SUSPEND.stream(scoped) : scoped)
                    .doOnTerminate(call::markCompleted)
                    .onErrorMap(call::report)
                    .concatWith(call.excusedFailure());
        });
    }

    private static Throwable translate(Throwable error) {
        if (error instanceof ScopeViolationException && error.getCause() instanceof TooManyHeldItems) {
            return new ScopeViolationException(
                    "A transactional Flux holds its items until the commit, and this one has"
                            + " more than enlist.transaction.max-held-items, or the scope bean's maxHeldItems, so it rolled back."
                            + " To emit them at once, use @Transactional(label = \"enlist.stream\") or TransactionScope.stream.");
        }
        return error instanceof R2dbcException atCommit
                ? ConnectionFactoryUtils.convertR2dbcException("R2DBC commit", null, atCommit)
                : error;
    }

    /** One subscription, over all its attempts. */
    private final class Call<T> {

        private final Function<Status, Publisher<T>> work;
        private final boolean inside;
        private final boolean starts;
        private volatile @Nullable Status status;
        private volatile @Nullable Throwable failure;

        /** A failure that the rollback rules let through to the commit. */
        private volatile @Nullable Throwable excused;

        Call(ContextView context, Function<Status, Publisher<T>> work) {
            this.work = work;
            this.inside = Enlistment.inTransaction(context);
            this.starts = Definitions.starts(definition, inside);
        }

        TransactionScope scope() {
            return starts ? owner : participant;
        }

        /** The application's scope is usually required(), so it starts a transaction only where it sees none. */
        boolean suspends() {
            return starts && inside;
        }

        Flux<T> attempt() {
            return Flux.deferContextual(context -> {
                        excused = null;
                        // Spring takes its connection here, so this Context picks the tenant.
                        Enlistment.routeBy(context);
                        TransactionContext spring = SpringContexts.in(context);
                        if (spring == null) {
                            return withoutTransaction();
                        }
                        if (starts && definition.getIsolationLevel() != TransactionDefinition.ISOLATION_DEFAULT) {
                            spring.setCurrentTransactionIsolationLevel(definition.getIsolationLevel());
                        }
                        return Transaction.current().singleOptional().flatMapMany(it -> invoke(it.orElse(null)));
                    })
                    .onErrorResume(this::failed);
        }

        /** Spring lets such a method register synchronizations and publish events all the same. */
        private Flux<T> withoutTransaction() {
            TransactionContext spring = SpringContexts.create();
            return Flux.usingWhen(
                            Mono.just(SpringContexts.claim(spring, null, definition, null)),
                            synchronizations -> invoke(null),
                            synchronizations -> synchronizations.end(true),
                            (synchronizations, error) -> synchronizations.end(false),
                            synchronizations -> synchronizations.end(false))
                    .contextWrite(context -> context.put(TransactionContext.class, spring));
        }

        private Publisher<T> invoke(@Nullable Transaction transaction) {
            Status current = new Status(transaction, definition, starts);
            status = current;
            if (starts && transaction != null) {
                ExecutionListeners.begin(listeners, transaction, current);
            }
            return work.apply(current);
        }

        private Mono<T> failed(Throwable error) {
            failure = error;
            if (rollsBack.test(error)) {
                return Mono.error(error);
            }
            excused = error;
            return Mono.empty();
        }

        void markCompleted() {
            Status current = status;
            if (current != null) {
                current.markCompleted();
            }
        }

        /** What fails at the commit is translated, as Spring's manager does; the work's own error stays as it is. */
        Throwable report(Throwable error) {
            Throwable reported = error == failure ? error : translate(error);
            Throwable overridden = excused;
            if (overridden != null) {
                Failures.suppress(reported, overridden);
            }
            return reported;
        }

        Mono<T> excusedFailure() {
            return Mono.defer(() -> {
                Throwable error = excused;
                return error == null ? Mono.empty() : Mono.error(error);
            });
        }
    }
}
