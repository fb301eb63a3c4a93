package dev.enlist.tx.internal;

import org.jspecify.annotations.Nullable;
import reactor.util.context.ContextView;

/** What a Context says about transactions: that its subscriber is in one, or has stepped out of one. */
public sealed interface Ambient permits Member, Outside {

    /** The one Context key. */
    Object KEY = Ambient.class;

    /** Null where no scope surrounds the subscriber. */
    static @Nullable Ambient in(ContextView context) {
        return Bridges.ambient(context);
    }
}
