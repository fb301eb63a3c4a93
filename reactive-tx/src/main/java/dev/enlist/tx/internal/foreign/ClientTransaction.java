package dev.enlist.tx.internal.foreign;

import dev.enlist.tx.TransactionException;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.internal.entry.Enlistment;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;
import reactor.util.context.ContextView;

/**
 * The transaction that a client believes it has on its {@link EnlistedConnection}. Each begin opens a joined scope,
 * which the matching commit completes and a rollback fails. The scopes form a stack, as jOOQ begins again for a nested
 * transaction.
 */
final class ClientTransaction {

    /** A scope whose body only waits for the client to commit or roll back. */
    static final class Span {

        private final CompletableFuture<Void> verdict = new CompletableFuture<>();
        private final CompletableFuture<Void> outcome = new CompletableFuture<>();

        void open(TransactionScope scope, ContextView context) {
            open(scope, context, inner -> {});
        }

        /**
         * Subscribes the scope.
         *
         * @param entered gets the Context of the body
         */
        void open(TransactionScope scope, ContextView context, Consumer<ContextView> entered) {
            scope.run(Mono.deferContextual(inner -> {
                        entered.accept(inner);
                        return Mono.fromFuture(verdict, true);
                    }))
                    .contextWrite(context)
                    .subscribe(null, outcome::completeExceptionally, () -> outcome.complete(null));
        }

        Mono<Void> commit() {
            verdict.complete(null);
            return outcome();
        }

        Mono<Void> fail(Throwable cause) {
            verdict.completeExceptionally(cause);
            return outcome().onErrorComplete();
        }

        Mono<Void> outcome() {
            return Mono.fromFuture(outcome, true);
        }
    }

    private final ArrayDeque<Span> spans = new ArrayDeque<>(2);

    /** Whether the client has turned auto-commit off, so that a statement begins a transaction. */
    private boolean manual;

    /** The latest span that a statement has begun implicitly. If it is still open, an explicit begin replaces it. */
    private @Nullable Span implicit;

    /** Whether a statement has run since the client last committed or rolled back. */
    private boolean dirty;

    Mono<Void> begin(TransactionScope scope, ContextView context) {
        Span span = new Span();
        span.open(scope, context);
        // Joining needs no I/O, so a refusal is known by now.
        if (span.outcome.isDone()) {
            return span.outcome();
        }
        Span adopted;
        synchronized (this) {
            adopted = spans.peek() == implicit ? spans.poll() : null;
            spans.push(span);
        }
        return adopted == null ? Mono.empty() : adopted.commit();
    }

    void beforeStatement(TransactionScope scope, ContextView context) {
        Span begun = null;
        synchronized (this) {
            dirty = true;
            if (manual && spans.isEmpty()) {
                begun = new Span();
                implicit = begun;
                spans.push(begun);
            }
        }
        if (begun != null) {
            begun.open(scope, context);
        }
    }

    Mono<Void> commit() {
        Span span = pop();
        return span == null ? Mono.empty() : span.commit();
    }

    /**
     * Rolls back the client's transaction. If the client has run statements without a begin, the frame is still doomed,
     * because the client takes those statements to be undone.
     */
    Mono<Void> rollBack(ContextView context) {
        boolean hasWork;
        Span span;
        synchronized (this) {
            hasWork = dirty;
            span = pop();
        }
        Throwable cause = new TransactionException("A client called rollbackTransaction() on an enlisted connection.");
        if (span == null && hasWork) {
            Enlistment.doom(context, cause);
        }
        return span == null ? Mono.empty() : span.fail(cause);
    }

    /** As in R2DBC, turning auto-commit back on commits. */
    Mono<Void> setAutoCommit(boolean autoCommit) {
        boolean commits;
        synchronized (this) {
            commits = autoCommit && (manual || !spans.isEmpty());
            manual = !autoCommit;
        }
        return commits ? commit() : Mono.empty();
    }

    Mono<Void> close() {
        List<Span> open;
        synchronized (this) {
            if (spans.isEmpty()) {
                dirty = false;
                return Mono.empty();
            }
            open = new ArrayList<>(spans);
            spans.clear();
        }
        Throwable cause = new TransactionException(
                "A client closed an enlisted connection on which it had begun a transaction, without committing.");
        return Mono.when(open.stream().map(span -> span.fail(cause)).toList());
    }

    private synchronized @Nullable Span pop() {
        dirty = false;
        return spans.poll();
    }
}
