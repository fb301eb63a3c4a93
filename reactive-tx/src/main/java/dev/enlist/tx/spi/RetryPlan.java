package dev.enlist.tx.spi;

import java.util.List;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;
import reactor.util.retry.Retry;

/**
 * A retry policy that, unlike a plain {@link Retry}, is also told when an attempt wants a connection and when an
 * attempt succeeds. A policy offers its plan in {@link Retry#retryContext()}, under the key {@code RetryPlan.class}.
 */
public interface RetryPlan {

    /** Called once for each subscription, before its first attempt. */
    Run start();

    /** The attempts of one subscription. Any method may race with {@link #ended}. */
    interface Run {

        /**
         * Called when the attempt is about to borrow its connection. It is not called for a read-only transaction, nor
         * for a transaction that another transaction is waiting for.
         *
         * @param scope the scope's name
         * @param sql the text of the transaction's first statement
         * @param proceed lets the attempt go on. Run it once, now or later, on any thread; it need not be run once the
         *     attempt is over
         */
        void admit(String scope, String sql, Runnable proceed);

        /**
         * Like {@link #admit(String, String, Runnable)}, with the first statement's values, which may show which rows
         * the transaction will touch.
         */
        default void admit(String scope, String sql, List<? extends @Nullable Object> values, Runnable proceed) {
            admit(scope, sql, proceed);
        }

        /**
         * Called when the attempt has failed and rolled back, and may safely run again.
         *
         * @param readOnly whether a scope in the attempt asked to be read-only
         * @return emits to start the next attempt, or fails to give up
         */
        Mono<?> failed(Throwable failure, boolean readOnly);

        /** Called when no further attempt will follow. A cancellation can cause a second call. */
        void ended(boolean succeeded);
    }

    /** Marks the error with which a policy gives up, so that no enclosing policy retries the work. */
    interface GaveUp {}
}
