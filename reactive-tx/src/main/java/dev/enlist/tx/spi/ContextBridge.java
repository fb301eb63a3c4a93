package dev.enlist.tx.spi;

import dev.enlist.tx.Transaction;
import org.jspecify.annotations.Nullable;
import reactor.util.context.Context;
import reactor.util.context.ContextView;

/**
 * Keeps a framework's own record of transactions in the Context in step with the scopes. Its methods are called on
 * event loops, and must neither block nor throw.
 */
public interface ContextBridge {

    /**
     * Adds the framework's entries to the Context that a scope gives its body, a fork or a hook.
     *
     * @param transaction null where the work steps out of any transaction
     * @param joined whether the scope shares its caller's transaction or savepoint
     */
    Context enter(Context context, @Nullable Transaction transaction, boolean joined);

    /**
     * Returns the detour to a scope that the framework has opened around this subscriber but could not write into the
     * subscriber's Context, or null if there is no such scope.
     */
    @Nullable
    Detour detour(ContextView context);

    /**
     * Work whose nearest scope is that of {@code from} belongs instead to that of {@code to}.
     *
     * @param from the Context in which the framework subscribed its scope
     * @param to the Context that the scope gave its body
     */
    record Detour(ContextView from, ContextView to) {}
}
