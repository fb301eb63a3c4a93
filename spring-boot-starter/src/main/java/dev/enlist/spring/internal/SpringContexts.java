package dev.enlist.spring.internal;

import dev.enlist.tx.Transaction;
import dev.enlist.tx.spi.ContextBridge;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.springframework.transaction.TransactionDefinition;
import org.springframework.transaction.reactive.TransactionContext;
import org.springframework.transaction.reactive.TransactionContextManager;
import reactor.util.context.Context;
import reactor.util.context.ContextView;

/**
 * Gives each transaction and savepoint a Spring {@link TransactionContext} of its own, whichever scope started it.
 * Spring's managers share one and swap its contents, which concurrent work can observe; ours are never swapped.
 */
final class SpringContexts implements ContextBridge {

    static final SpringContexts BRIDGE = new SpringContexts();

    /** Spring's key for the stack through which nested operators find their caller's context. Its class is hidden. */
    private static final Object HOLDER =
            TransactionContextManager.getOrCreateContextHolder().apply(Context.empty()).stream()
                    .findFirst()
                    .orElseThrow()
                    .getKey();

    /** A second key for the context of the nearest scope, which an operator made on the spot covers with its own. */
    private static final Object NEAREST = SpringContexts.class;

    /**
     * The resource by which a context is known to be ours.
     *
     * @param foreign the context of another transaction manager, further out
     * @param detour set where Spring made the context, for a transaction that was begun on the manager
     */
    private record Mark(
            @Nullable TransactionContext foreign,
            @Nullable Detour detour,
            @Nullable Transaction transaction) {

        boolean isOf(Transaction other) {
            return transaction != null && transaction.id().equals(other.id());
        }
    }

    private SpringContexts() {}

    @Override
    public Context enter(Context context, @Nullable Transaction transaction, boolean joined) {
        TransactionContext current = in(context);
        Mark mark = markOf(current);
        boolean detoured = mark != null && mark.detour() != null;
        if (joined && current != null && !detoured) {
            return context;
        }
        Context plain = WatchedContext.unwatched(context);
        // Without the stack, operators further in make contexts of their own and do not disturb this one.
        Context inner = detoured && Objects.requireNonNull(current).getSynchronizations() instanceof Synchronizations
                ? plain.delete(HOLDER)
                : plain;
        TransactionContext foreign = mark == null ? current : mark.foreign();
        if (transaction == null) {
            return foreign == null
                    ? inner.delete(TransactionContext.class)
                    : inner.put(TransactionContext.class, foreign);
        }
        TransactionContext own = create();
        if (current != null && mark != null && mark.isOf(transaction)) {
            share(own, current, transaction);
        } else if (foreign != null) {
            // The other manager's connections, so that its clients stay in its transaction.
            own.getResources().putAll(foreign.getResources());
        }
        own.getResources().put(Mark.class, new Mark(foreign, null, transaction));
        var unused = activate(own, transaction);
        return new WatchedContext(inner.put(TransactionContext.class, own).put(NEAREST, own), transaction);
    }

    /** Has an unused context share the resources of the scope around it, if both are of that transaction. */
    private static void join(TransactionContext context, ContextView around, Transaction transaction) {
        TransactionContext callers = around.getOrDefault(NEAREST, null);
        Mark mark = markOf(callers);
        if (callers != null && mark != null && mark.isOf(transaction)) {
            share(context, callers, transaction);
        }
    }

    private static void share(TransactionContext context, TransactionContext outer, Transaction transaction) {
        SharedResources.give(context, outer, transaction);
        context.setCurrentTransactionIsolationLevel(outer.getCurrentTransactionIsolationLevel());
    }

    /** The transaction's body has entered that context. One that is taken already may outlive the transaction. */
    static void met(TransactionContext context, Transaction transaction) {
        if (isTaken(context)) {
            FactoryResources.adopt(context);
        } else {
            FactoryResources.standFor(context, transaction);
        }
    }

    @Override
    public @Nullable Detour detour(ContextView context) {
        Mark mark = markOf(in(context));
        return mark == null ? null : mark.detour();
    }

    static @Nullable TransactionContext in(ContextView context) {
        return context.getOrDefault(TransactionContext.class, null);
    }

    static TransactionContext create() {
        return TransactionContextManager.createTransactionContext()
                .apply(Context.empty())
                .get(TransactionContext.class);
    }

    /** Whether the context is already some transaction's, ours or another manager's. */
    static boolean isTaken(TransactionContext context) {
        return markOf(context) != null || context.getSynchronizations() != null;
    }

    static boolean isOurs(TransactionContext context) {
        return context.getSynchronizations() instanceof Synchronizations;
    }

    /** Makes an unused context stand for the transaction, or for work that runs without one. */
    static Synchronizations claim(
            TransactionContext context,
            @Nullable Transaction transaction,
            TransactionDefinition definition,
            @Nullable Detour detour) {
        if (transaction != null && detour != null) {
            join(context, detour.from(), transaction);
        }
        // A transaction's own replace these.
        context.setCurrentTransactionReadOnly(definition.isReadOnly());
        context.setCurrentTransactionName(definition.getName());
        context.getResources().put(Mark.class, new Mark(null, detour, transaction));
        return activate(context, transaction);
    }

    private static Synchronizations activate(TransactionContext context, @Nullable Transaction transaction) {
        Synchronizations synchronizations = new Synchronizations(context, transaction);
        context.setSynchronizations(synchronizations);
        FactoryResources.standFor(context, transaction);
        if (transaction != null) {
            context.setActualTransactionActive(true);
            context.setCurrentTransactionName(transaction.name().isEmpty() ? null : transaction.name());
            context.setCurrentTransactionReadOnly(transaction.isReadOnly());
        }
        return synchronizations;
    }

    private static @Nullable Mark markOf(@Nullable TransactionContext context) {
        return context == null ? null : (Mark) context.getResources().get(Mark.class);
    }
}
