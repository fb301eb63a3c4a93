package dev.enlist.tx.internal.state;

import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import reactor.util.context.ContextView;

/**
 * A name in the Context for an outermost transaction whose scope has none. It is asked for anew each time, as a web
 * request's route is known only after its transaction has begun.
 */
public record DefaultName(Supplier<String> name) {

    /** The name of a transaction with these options, which starts in this Context inside this holder. */
    public static String of(ScopeOptions options, ContextView outer, @Nullable Holder around) {
        DefaultName given = options.name().isEmpty() && Holder.transactionOf(around) == null
                ? outer.getOrDefault(DefaultName.class, null)
                : null;
        return given == null ? options.name() : given.name.get();
    }
}
