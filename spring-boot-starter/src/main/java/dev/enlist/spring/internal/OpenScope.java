package dev.enlist.spring.internal;

import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionException;
import dev.enlist.tx.TransactionTimeoutException;
import dev.enlist.tx.internal.entry.Enlistment;
import dev.enlist.tx.spi.ContextBridge.Detour;
import java.util.Set;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;
import org.springframework.transaction.IllegalTransactionStateException;
import org.springframework.transaction.NoTransactionException;
import org.springframework.transaction.ReactiveTransaction;
import org.springframework.transaction.TransactionDefinition;
import org.springframework.transaction.reactive.TransactionContext;
import org.springframework.transaction.reactive.TransactionSynchronization;
import reactor.core.publisher.Mono;
import reactor.core.publisher.MonoSink;
import reactor.core.publisher.Sinks;
import reactor.util.context.Context;
import reactor.util.context.ContextView;

/**
 * A scope that is begun and ended by separate calls on the manager. Its body only waits for the verdict. The real work
 * is subscribed by the caller, with a Context that we cannot change, and finds the scope by a detour that is left in
 * Spring's {@link TransactionContext}. The detour outlives the scope, so that stragglers are refused and do not commit
 * by themselves.
 */
final class OpenScope extends Status {

    private final TransactionContext spring;
    private final Sinks.Empty<Void> verdict = Sinks.empty();
    private final Mono<Void> outcome;
    private final AtomicBoolean decided = new AtomicBoolean();

    /** Null where the context is the enclosing scope's. */
    private final @Nullable Synchronizations synchronizations;

    private OpenScope(
            @Nullable Transaction transaction,
            TransactionDefinition definition,
            boolean started,
            TransactionContext spring,
            Detour detour,
            Mono<Void> outcome) {
        super(transaction, definition, started);
        this.spring = spring;
        this.outcome = outcome;
        this.synchronizations =
                SpringContexts.isTaken(spring) ? null : SpringContexts.claim(spring, transaction, definition, detour);
    }

    static Mono<ReactiveTransaction> begin(Demarcation demarcation, TransactionDefinition definition) {
        return Mono.create(sink -> begin(demarcation, definition, sink));
    }

    private static void begin(
            Demarcation demarcation, TransactionDefinition definition, MonoSink<ReactiveTransaction> sink) {
        ContextView outer = sink.contextView();
        TransactionContext spring = requireUsable(outer, definition);
        Sinks.Empty<Void> outcome = Sinks.empty();
        AtomicBoolean opened = new AtomicBoolean();
        demarcation
                .<Void>mono(status -> Mono.deferContextual(inner -> Transaction.current()
                        .singleOptional()
                        .flatMap(transaction -> {
                            OpenScope open = new OpenScope(
                                    transaction.orElse(null),
                                    definition,
                                    status.isNewTransaction(),
                                    spring,
                                    new Detour(outer, inner),
                                    outcome.asMono());
                            opened.set(true);
                            sink.onCancel(
                                    () -> open.rollback().onErrorComplete().subscribe());
                            sink.success(open);
                            return open.verdict.asMono();
                        })))
                .subscribe(
                        null,
                        error -> {
                            if (opened.get()) {
                                var unused = outcome.tryEmitError(error);
                            } else {
                                sink.error(error);
                            }
                        },
                        () -> {
                            var unused = outcome.tryEmitEmpty();
                        },
                        Context.of(outer));
    }

    private static TransactionContext requireUsable(ContextView context, TransactionDefinition definition) {
        TransactionContext spring = SpringContexts.in(context);
        if (spring == null) {
            throw new NoTransactionException("No transaction in context. Use TransactionalOperator, or put"
                    + " contextWrite(TransactionContextManager.createTransactionContext()) after the work.");
        }
        boolean inside = Enlistment.inTransaction(context);
        int propagation = definition.getPropagationBehavior();
        boolean leavesCallersScope = Definitions.starts(definition, inside)
                || (inside && propagation == TransactionDefinition.PROPAGATION_NESTED)
                || (inside && propagation == TransactionDefinition.PROPAGATION_NOT_SUPPORTED);
        if (leavesCallersScope && SpringContexts.isTaken(spring)) {
            throw new ScopeViolationException(
                    "This call on the transaction manager would start or suspend a transaction"
                            + " in a Spring TransactionContext that it shares with its caller, whose own statements could then"
                            + " end up on the wrong side. Declare the TransactionalOperator as a bean, or use @Transactional"
                            + " or TransactionScope.");
        }
        return spring;
    }

    Mono<Void> commit() {
        if (!decide()) {
            return Mono.error(alreadyCompleted());
        }
        var unused = verdict.tryEmitEmpty();
        return finish(outcome, true);
    }

    /** The caller replaces its error with ours, so we give only a timeout, which came first and caused the caller's. */
    Mono<Void> rollback() {
        if (!decide()) {
            return Mono.error(alreadyCompleted());
        }
        var unused = verdict.tryEmitError(new TransactionException(
                "The work failed or was cancelled, and its caller asked the transaction manager to roll back."));
        return finish(outcome.onErrorComplete(error -> !(error instanceof TransactionTimeoutException)), false);
    }

    private boolean decide() {
        if (decided.getAndSet(true)) {
            return false;
        }
        markCompleted();
        // Another manager, further in, puts a plain set in place of ours when it suspends and resumes the context.
        Set<TransactionSynchronization> resumed = spring.getSynchronizations();
        if (synchronizations != null && resumed != null && resumed != synchronizations) {
            spring.setSynchronizations(synchronizations);
            try {
                synchronizations.addAll(resumed);
            } catch (TransactionException ended) {
                var unused = verdict.tryEmitError(ended);
            }
        }
        return true;
    }

    /** Without a transaction, no hooks run the synchronizations. */
    private Mono<Void> finish(Mono<Void> scope, boolean success) {
        Synchronizations own = hasTransaction() ? null : synchronizations;
        return own == null
                ? scope
                : scope.onErrorResume(error -> own.end(false).then(Mono.error(error)))
                        .then(own.end(success));
    }

    private static IllegalTransactionStateException alreadyCompleted() {
        return new IllegalTransactionStateException(
                "The transaction is already completed. Call commit or rollback once for each transaction.");
    }
}
