package dev.enlist.tx.internal.context;

import dev.enlist.tx.internal.connection.Lease;
import org.jspecify.annotations.Nullable;
import reactor.util.context.ContextView;

/** What a Context says about transactions: that its subscriber is in one, or has stepped out of one. */
public sealed interface Ambient permits Membership, Outside {

    /** The Context key for the ambient scope. */
    Object KEY = Lease.SCOPE_KEY;

    /** The Context's ambient scope, or null where no scope surrounds the subscriber. */
    static @Nullable Ambient in(ContextView context) {
        return Bridges.ambient(context);
    }
}
