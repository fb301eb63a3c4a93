package dev.enlist.tx.internal.context;

import dev.enlist.tx.internal.state.Tx;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import reactor.core.Exceptions;
import reactor.core.publisher.Operators;
import reactor.util.context.Context;
import reactor.util.context.ContextView;

/**
 * Finds the scope or hook that must end because user code threw past Reactor's operators. Reactor does not signal a
 * fatal error, such as a LinkageError in a map: it throws it at whoever signalled, and leaves the chain without an end.
 */
public final class Crashes {

    /**
     * Work outside a transaction that must be ended on a fatal error: a completion hook, or a scope without a
     * transaction. {@code surrounding} is the nearest transaction around that work.
     */
    private record Hook(@Nullable Tx surrounding, Consumer<Throwable> end) {}

    /** Reactor's key for a subscriber's own handler of errors that arrive after a chain's end. */
    private static final String ON_ERROR_DROPPED = "reactor.onErrorDropped.local";

    private Crashes() {}

    /**
     * Adds a handler for fatal errors that Reactor drops. {@code Mono.create} catches what its subscriber throws and
     * signals it, and an operator that has already completed, as {@code then} has, can only drop it.
     */
    static Context catchDropped(ContextView outer, Consumer<Throwable> end) {
        Consumer<Throwable> handler = error -> {
            if (Exceptions.isJvmFatal(error)) {
                end.accept(error);
            } else {
                Operators.onErrorDropped(error, Context.of(outer));
            }
        };
        return Context.of(outer).put(ON_ERROR_DROPPED, handler);
    }

    /**
     * Returns the Context for a completion hook or a scope without a transaction. Fatal errors in it go to {@code end}.
     */
    public static Context inHook(ContextView context, Consumer<Throwable> end) {
        return catchDropped(context, end).put(Hook.class, new Hook(Outside.nearest(context), end));
    }

    /** Ends the nearest live transaction or hook around the Context. Returns false if there is none. */
    public static boolean end(ContextView context, Throwable fatal) {
        Hook hook = context.getOrDefault(Hook.class, null);
        for (Tx tx = Outside.nearest(context); tx != null && (hook == null || tx != hook.surrounding); tx = tx.parent) {
            if (tx.root.abort(Exceptions.unwrap(fatal))) {
                return true;
            }
        }
        if (hook != null) {
            hook.end.accept(Exceptions.unwrap(fatal));
        }
        return hook != null;
    }

    /** Like {@link #end}, and logs the error if nobody else will report it. */
    public static void report(ContextView context, Throwable fatal) {
        if (!end(context, fatal)) {
            Tx.logUnclaimed(fatal);
        }
    }
}
