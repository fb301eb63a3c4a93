package dev.enlist.tx.internal.scope;

import java.util.concurrent.CancellationException;
import java.util.function.Consumer;
import reactor.core.publisher.Mono;
import reactor.util.context.Context;

/** What one subscription to a scope does at its edges. Exactly one of {@link #succeed} and {@link #fail} is used. */
sealed interface Boundary permits OwningScope, NestedScope, JoinedScope, PlainScope {

    /** The Context of the body. */
    Context context();

    /** Subscribes the body. */
    default void enter(Runnable subscribe, Consumer<Throwable> crashHandler) {
        subscribe.run();
    }

    /** The cause to give the other methods when the subscriber cancels. */
    default Throwable cancellation() {
        return new CancellationException("The scope's subscriber cancelled before it ended.");
    }

    /** The body is about to be cancelled for this cause, which is to count as the first failure. */
    default void doom(Throwable cause) {}

    /** Ends the scope after its body has completed. Subscribed once, and never cancelled. */
    Mono<Void> succeed();

    /** Ends the scope after its body has failed or been cancelled, with the error to report. Likewise. */
    Mono<Void> fail(Throwable error);

    /** The subscriber has cancelled, or the deadline has passed, while {@link #succeed} is under way. */
    default void interrupt(Throwable cause) {}

    /** The part of that which cannot wait: it keeps the work from being kept, and calls nothing else. */
    default void noteInterruption(Throwable cause) {}
}
