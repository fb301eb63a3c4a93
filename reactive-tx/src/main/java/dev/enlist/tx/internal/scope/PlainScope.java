package dev.enlist.tx.internal.scope;

import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.internal.context.Outside;
import dev.enlist.tx.internal.state.Propagation;
import dev.enlist.tx.internal.state.ScopeOptions;
import reactor.core.publisher.Mono;
import reactor.util.context.Context;
import reactor.util.context.ContextView;

/** A scope that runs without a transaction. */
record PlainScope(Context context) implements Boundary {

    static PlainScope open(ScopeOptions options, ContextView outer) {
        if (options.rollbackOnly()
                || options.characteristics().isolation() != null
                || !options.settings().isEmpty()) {
            throw new ScopeViolationException("The " + options.describe("scope") + " runs without a transaction, so it"
                    + " cannot honour isolation, setting, lockTimeout or rollbackOnly. Use required() or"
                    + " requiresNew(), or drop the option.");
        }
        boolean deliberate = options.propagation() != Propagation.SUPPORTS;
        return new PlainScope(deliberate ? Outside.of(outer, true) : Context.of(outer));
    }

    @Override
    public Mono<Void> succeed() {
        return Mono.empty();
    }

    @Override
    public Mono<Void> fail(Throwable error) {
        return Mono.error(error);
    }
}
