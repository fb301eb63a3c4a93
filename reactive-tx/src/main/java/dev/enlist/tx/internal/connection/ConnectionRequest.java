package dev.enlist.tx.internal.connection;

import io.r2dbc.spi.Connection;
import io.r2dbc.spi.R2dbcNonTransientResourceException;
import java.time.Duration;
import org.reactivestreams.Subscription;
import reactor.core.CoreSubscriber;
import reactor.core.publisher.Flux;
import reactor.util.context.Context;

/**
 * Asks a factory for one connection. It is never cancelled, as the pool can leak or double-lend a connection when it is:
 * one that nobody wants any more goes straight back.
 */
final class ConnectionRequest implements CoreSubscriber<Connection> {

    private final Lease lease;
    private final Context context;
    private boolean offered;

    ConnectionRequest(Lease lease, Context context) {
        this.lease = lease;
        this.context = context;
    }

    @Override
    public Context currentContext() {
        return context;
    }

    @Override
    public void onSubscribe(Subscription subscription) {
        subscription.request(Long.MAX_VALUE);
    }

    @Override
    public void onNext(Connection lent) {
        offered = true;
        // Before the hand-over: from then on another thread may release it, and someone else borrow it.
        if (lease.source.isInTransaction(lent)) {
            // Work would otherwise join, and commit, what another library abandoned.
            Flux.defer(lent::rollbackTransaction)
                    .timeout(Duration.ofMillis(ConnectionReturn.STUCK_MILLIS))
                    .subscribe(null, failure -> discard(lent, failure), () -> lease.take(lent));
        } else {
            lease.take(lent);
        }
    }

    private void discard(Connection lent, Throwable failure) {
        lease.sever(lent);
        var unused = ConnectionReturn.start(lent);
        lease.refuse(new R2dbcNonTransientResourceException(
                "The pool lent a connection with a transaction open, and it could not be rolled back.",
                "08006",
                failure));
    }

    @Override
    public void onError(Throwable failure) {
        lease.refuse(failure);
    }

    @Override
    public void onComplete() {
        if (!offered) {
            lease.refuse(new IllegalStateException("The connection factory completed without a connection."));
        }
    }
}
