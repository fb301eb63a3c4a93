package dev.enlist.tx.internal.context;

import dev.enlist.tx.internal.state.Tx;
import org.jspecify.annotations.Nullable;
import reactor.util.context.Context;
import reactor.util.context.ContextView;

/**
 * No transaction, though one may be suspended further out.
 *
 * @param deliberate whether a scope asked for this by name
 */
public record Outside(@Nullable Tx suspended, boolean deliberate) implements Ambient {

    /** The transaction that the subscriber is in or has stepped out of. */
    public static @Nullable Tx nearest(ContextView context) {
        Ambient ambient = Ambient.in(context);
        if (ambient instanceof Membership member) {
            return member.frame.tx;
        }
        return ambient instanceof Outside outside ? outside.suspended() : null;
    }

    /** The Context with its transaction suspended. */
    public static Context of(ContextView context, boolean deliberate) {
        return Bridges.enter(Context.of(context).put(KEY, new Outside(nearest(context), deliberate)), null, false);
    }
}
