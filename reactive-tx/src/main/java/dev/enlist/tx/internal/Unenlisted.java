package dev.enlist.tx.internal;

import dev.enlist.tx.ScopeViolationException;
import reactor.core.publisher.Mono;
import reactor.util.context.Context;
import reactor.util.context.ContextView;

/** A scope that runs without a transaction. */
record Unenlisted(Context context) implements Boundary {

    static Unenlisted open(ScopeOptions options, ContextView outer) {
        if (options.rollbackOnly || options.isolation != null || !options.settings.isEmpty()) {
            throw new ScopeViolationException("The " + options.describe("scope") + " runs without a transaction, so it"
                    + " cannot honour isolation, setting, lockTimeout or rollbackOnly. Use required() or"
                    + " requiresNew(), or drop the option.");
        }
        boolean deliberate = options.propagation != Propagation.SUPPORTS;
        return new Unenlisted(deliberate ? Outside.of(outer, true) : Context.of(outer));
    }

    @Override
    public void doom(Throwable cause) {
        // Each statement has committed by itself.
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
