package dev.enlist.tx.internal.retry;

import dev.enlist.tx.internal.context.Outside;
import dev.enlist.tx.internal.state.ScopeOptions;
import dev.enlist.tx.internal.state.Tx;
import dev.enlist.tx.internal.support.Stack;
import dev.enlist.tx.spi.RetryPlan;
import dev.enlist.tx.spi.wire.Command;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;
import reactor.util.context.Context;
import reactor.util.context.ContextView;

/** One attempt under a {@link RetryPlan}. It travels in the Context, so that the transactions in it can find it. */
public final class Attempt {

    private final RetryPlan.Run run;
    private final int number;
    private final @Nullable Tx around;
    private final @Nullable Attempt enclosing;
    private final AtomicBoolean admitted = new AtomicBoolean();

    private volatile boolean transactional;
    private volatile boolean readOnly;

    /**
     * Creates an attempt inside the given Context.
     *
     * @param number what {@code attempt()} says in the transactions that start directly in this attempt
     */
    public Attempt(RetryPlan.Run run, int number, ContextView outer) {
        this.run = run;
        this.number = number;
        this.around = Outside.nearest(outer);
        this.enclosing = in(outer);
    }

    private static @Nullable Attempt in(ContextView context) {
        return context.getOrDefault(Attempt.class, null);
    }

    public Context addTo(ContextView context) {
        return Context.of(context).put(Attempt.class, this);
    }

    /** Notes that a transaction starts in this Context, and returns which attempt it is. */
    public static int begin(ScopeOptions options, ContextView context) {
        Attempt nearest = in(context);
        for (Attempt attempt = nearest; attempt != null; attempt = attempt.enclosing) {
            attempt.transactional = true;
            if (options.readOnly()) {
                attempt.readOnly = true;
            }
        }
        return nearest != null && nearest.around == Outside.nearest(context) ? nearest.number : 1;
    }

    /**
     * Lets the policy hold a transaction back before it borrows a connection. A transaction that runs inside a session,
     * inside another transaction or in that transaction's hooks is never held back. The outer work holds a connection
     * or a turn, so the two could wait for each other.
     */
    public static void admit(Tx tx, Command first, Runnable proceed) {
        Attempt attempt = in(tx.outer);
        if (attempt == null || tx.options.readOnly() || attempt.admitted.getAndSet(true) || attempt.isNested(tx)) {
            proceed.run();
        } else {
            attempt.run.admit(tx.options.name(), first.sql(), first.values(), proceed);
        }
    }

    private boolean isNested(Tx tx) {
        for (Attempt outer = enclosing; outer != null; outer = outer.enclosing) {
            if (outer.admitted.get()) {
                return true;
            }
        }
        return tx.around() != null;
    }

    /** Whether a transaction has started in this attempt. */
    boolean isTransactional() {
        return transactional;
    }

    /** Whether any transaction in this attempt was read-only. */
    public boolean isReadOnly() {
        return readOnly;
    }

    /** Tells the plan that the attempts have ended, before the subscriber can start its next transaction. */
    public static <T> Flux<T> reportEnd(Flux<T> attempts, RetryPlan.Run run) {
        return attempts.doOnComplete(() -> Stack.run(() -> run.ended(true)))
                .doOnError(error -> Stack.run(() -> run.ended(false)))
                .doOnCancel(() -> Stack.run(() -> run.ended(false)));
    }
}
