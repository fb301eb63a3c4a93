package dev.enlist.tx.internal.scope;

import dev.enlist.tx.TransactionException;
import dev.enlist.tx.internal.context.Membership;
import dev.enlist.tx.internal.report.TimeReport.Timeout;
import dev.enlist.tx.internal.state.Savepoint;
import dev.enlist.tx.internal.state.ScopeOptions;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;
import reactor.util.context.Context;
import reactor.util.context.ContextView;

/** A scope with a frame of its own inside its caller's, which can roll back alone. */
final class NestedScope implements Boundary {

    final Savepoint savepoint;

    private final Membership membership;
    private final boolean rollbackOnly;

    NestedScope(ScopeOptions options, Membership caller, ContextView outer) {
        this.savepoint = new Savepoint(caller.frame, options);
        this.membership = caller.nested(savepoint.frame, outer, options);
        this.rollbackOnly = options.rollbackOnly();
    }

    @Override
    public Supplier<Timeout> timeOut(ScopeOptions scope) {
        return Boundary.timeOutIn(savepoint.frame.tx, scope);
    }

    @Override
    public Context context() {
        return membership.context();
    }

    @Override
    public void enter(Runnable subscribe, Consumer<Throwable> crashHandler) {
        savepoint.frame.abortWith(crashHandler);
        subscribe.run();
    }

    @Override
    public void doom(Throwable cause) {
        savepoint.frame.doomIfActive(cause);
    }

    @Override
    public Mono<Void> succeed() {
        return savepoint
                .frame
                .seal(null)
                .flatMap(keep -> keep
                        ? savepoint.drain().then(Mono.defer(() -> savepoint.release(!rollbackOnly)))
                        : Mono.just(false))
                .onErrorResume(error -> fail(error).thenReturn(true))
                .flatMap(released -> released ? Mono.empty() : rollBack(null));
    }

    @Override
    public Mono<Void> fail(Throwable error) {
        // Deferred, because then() would unwrap a fatal error and throw it.
        return rollBack(error).then(Mono.defer(() -> Mono.error(error)));
    }

    @Override
    public void interrupt(Throwable cause) {
        savepoint.interrupt(cause);
    }

    @Override
    public void noteInterruption(Throwable cause) {
        var unused = savepoint.frame.interrupt(cause);
    }

    /**
     * Rolls back to the savepoint.
     *
     * @param error null if the scope asked for the rollback
     */
    private Mono<Void> rollBack(@Nullable Throwable error) {
        Savepoint.Rollback rollback = savepoint.rollBack(
                error != null ? error : new TransactionException("The nested scope asked to roll back."));
        return rollback.answered()
                .then(CompletionHooks.run(membership.owner, rollback.hooks(), error))
                .doOnTerminate(savepoint::end);
    }
}
