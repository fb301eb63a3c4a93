package dev.enlist.tx.internal;

import dev.enlist.tx.spi.Command;
import dev.enlist.tx.spi.RetryPlan;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;
import reactor.util.context.Context;
import reactor.util.context.ContextView;

/** One attempt under a {@link RetryPlan}. It travels in the Context, so that the transactions in it can find it. */
final class Trial {

    private final RetryPlan.Run run;
    private final int number;
    private final @Nullable Tx around;
    private final @Nullable Trial enclosing;
    private final AtomicBoolean admitted = new AtomicBoolean();

    private volatile boolean transactional;
    private volatile boolean readOnly;

    /** @param number what {@code attempt()} says in the transactions that start directly in this trial */
    Trial(RetryPlan.Run run, int number, ContextView outer) {
        this.run = run;
        this.number = number;
        this.around = Outside.nearest(outer);
        this.enclosing = in(outer);
    }

    private static @Nullable Trial in(ContextView context) {
        return context.getOrDefault(Trial.class, null);
    }

    Context addTo(ContextView context) {
        return Context.of(context).put(Trial.class, this);
    }

    /** Notes that a transaction starts in this Context, and returns which attempt it is. */
    static int begin(ScopeOptions options, ContextView context) {
        Trial nearest = in(context);
        for (Trial trial = nearest; trial != null; trial = trial.enclosing) {
            trial.transactional = true;
            if (options.readOnly) {
                trial.readOnly = true;
            }
        }
        return nearest != null && nearest.around == Outside.nearest(context) ? nearest.number : 1;
    }

    /**
     * Lets the policy hold a transaction back before it borrows a connection. One that runs inside another, or in its
     * hooks, never waits: the other holds a connection or a turn, and could be what it waited for.
     */
    static void admit(Tx tx, Command first, Runnable proceed) {
        Trial trial = in(tx.outer);
        if (trial == null || tx.options.readOnly || trial.admitted.getAndSet(true) || trial.isNested(tx)) {
            proceed.run();
        } else {
            trial.run.admit(tx.options.name, first.sql(), proceed);
        }
    }

    private boolean isNested(Tx tx) {
        for (Trial outer = enclosing; outer != null; outer = outer.enclosing) {
            if (outer.admitted.get()) {
                return true;
            }
        }
        return tx.parent != null;
    }

    /** Whether a transaction has started in this trial. */
    boolean isTransactional() {
        return transactional;
    }

    /** Whether one of them was read-only. */
    boolean isReadOnly() {
        return readOnly;
    }
}
