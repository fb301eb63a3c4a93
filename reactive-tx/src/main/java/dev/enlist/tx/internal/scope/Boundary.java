package dev.enlist.tx.internal.scope;

import dev.enlist.tx.internal.connection.TimeSheet;
import dev.enlist.tx.internal.report.TimeReport;
import dev.enlist.tx.internal.report.TimeReport.Timeout;
import dev.enlist.tx.internal.state.ScopeOptions;
import dev.enlist.tx.internal.state.Tx;
import java.util.concurrent.CancellationException;
import java.util.function.Consumer;
import java.util.function.Supplier;
import reactor.core.publisher.Mono;
import reactor.util.context.Context;

/**
 * What one subscription to a scope does at its start and its end. Exactly one of {@link #succeed} and {@link #fail} is
 * used.
 */
sealed interface Boundary permits OwningScope, NestedScope, JoinedScope, PlainScope {

    /** The Context of the body. */
    Context context();

    /** Starts to account for the scope's time, and returns what makes the error when its deadline passes. */
    Supplier<Timeout> timeOut(ScopeOptions options);

    /** {@link #timeOut} for a scope that begins now, inside a transaction. */
    static Supplier<Timeout> timeOutIn(Tx tx, ScopeOptions options) {
        TimeSheet.Reading start = tx.sheet.read();
        return () -> TimeReport.within(tx, start).timedOut(options.describe("scope"), options.timeoutNanos(), null);
    }

    /** Subscribes the body. */
    default void enter(Runnable subscribe, Consumer<Throwable> crashHandler) {
        subscribe.run();
    }

    /** The cause to give the other methods when the subscriber cancels. */
    default Throwable cancellation() {
        return new CancellationException("The scope's subscriber cancelled before it ended.");
    }

    /** Called just before the body is cancelled. The cause is to count as the first failure. */
    default void doom(Throwable cause) {}

    /** Ends the scope after its body has completed. Subscribed once, and never cancelled. */
    Mono<Void> succeed();

    /**
     * Ends the scope after its body has failed or been cancelled, with the error to report. Subscribed once, and never
     * cancelled.
     */
    Mono<Void> fail(Throwable error);

    /** Called if the subscriber cancels, or the deadline passes, while {@link #succeed} is under way. */
    default void interrupt(Throwable cause) {}

    /**
     * The part of {@link #interrupt} that cannot wait for room on the stack. It only prevents a commit or release, and
     * calls nothing else.
     */
    default void noteInterruption(Throwable cause) {}
}
