package dev.enlist.tx.spi;

import java.util.List;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;
import reactor.util.retry.Retry;

/**
 * A retry policy that hears more than a {@link Retry} does: when an attempt wants a connection, and when one succeeds.
 * A policy offers its plan in {@link Retry#retryContext()}, under the key {@code RetryPlan.class}.
 */
public interface RetryPlan {

    /** Called once for each subscription, before its first attempt. */
    Run start();

    /** The attempts of one subscription. Any method may race with {@link #ended}. */
    interface Run {

        /**
         * The attempt is about to borrow its connection. This is not called for a read-only transaction, nor for one
         * that another is waiting for.
         *
         * @param scope the scope's name
         * @param sql the text of the transaction's first statement
         * @param proceed to be run once, now or later, on any thread; it can be left out once the attempt is over
         */
        void admit(String scope, String sql, Runnable proceed);

        /** The same, with the first statement's values, which may tell what rows the transaction is after. */
        default void admit(String scope, String sql, List<? extends @Nullable Object> values, Runnable proceed) {
            admit(scope, sql, proceed);
        }

        /**
         * The attempt has failed and rolled back, and may safely run again.
         *
         * @param readOnly whether a scope in the attempt asked to be read-only
         * @return emits to start the next attempt, or fails to give up
         */
        Mono<?> failed(Throwable failure, boolean readOnly);

        /** No attempt will follow. A cancellation can repeat this call. */
        void ended(boolean succeeded);
    }

    /** Marks the error with which a policy gives up, so that no policy further out starts again. */
    interface GaveUp {}
}
