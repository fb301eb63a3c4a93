package dev.enlist.tx.internal.scope;

import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.internal.context.Crashes;
import dev.enlist.tx.internal.context.Outside;
import dev.enlist.tx.internal.state.Propagation;
import dev.enlist.tx.internal.state.ScopeOptions;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;
import reactor.util.context.Context;
import reactor.util.context.ContextView;

/** A scope that runs without a transaction. */
final class PlainScope implements Boundary {

    private final Context context;
    private volatile @Nullable Consumer<Throwable> abort;

    /** A transaction further out hears of fatal errors itself. Without one, this scope must, or it would never end. */
    private PlainScope(Context inner, ContextView outer) {
        this.context = Outside.nearest(outer) != null
                ? inner
                : Crashes.inHook(inner, fatal -> {
                    Consumer<Throwable> handler = abort;
                    if (handler == null) {
                        Crashes.report(outer, fatal);
                    } else {
                        handler.accept(fatal);
                    }
                });
    }

    static PlainScope open(ScopeOptions options, ContextView outer) {
        if (options.rollbackOnly()
                || options.characteristics().isolation() != null
                || !options.settings().isEmpty()) {
            throw new ScopeViolationException("The " + options.describe("scope") + " runs without a transaction, so it"
                    + " cannot honour isolation, setting, lockTimeout or rollbackOnly. Use required() or"
                    + " requiresNew(), or drop the option.");
        }
        boolean deliberate = options.propagation() != Propagation.SUPPORTS;
        return new PlainScope(deliberate ? Outside.of(outer, true) : Context.of(outer), outer);
    }

    @Override
    public Context context() {
        return context;
    }

    @Override
    public void enter(Runnable subscribe, Consumer<Throwable> crashHandler) {
        abort = crashHandler;
        subscribe.run();
    }

    @Override
    public Mono<Void> succeed() {
        abort = null;
        return Mono.empty();
    }

    @Override
    public Mono<Void> fail(Throwable error) {
        abort = null;
        return Mono.error(error);
    }
}
