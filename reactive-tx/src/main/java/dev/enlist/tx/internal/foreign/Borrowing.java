package dev.enlist.tx.internal.foreign;

import dev.enlist.tx.internal.connection.Borrower;
import dev.enlist.tx.internal.connection.Lease;
import dev.enlist.tx.internal.context.Outside;
import dev.enlist.tx.internal.source.Source;
import dev.enlist.tx.internal.support.Stack;
import dev.enlist.tx.internal.watch.Watches;
import dev.enlist.tx.spi.client.ClientPath;
import io.r2dbc.spi.Connection;
import java.util.concurrent.CancellationException;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Subscription;
import reactor.core.CoreSubscriber;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Operators;
import reactor.util.context.ContextView;

/**
 * Borrows an ordinary connection, which a foreign client will close. The connection is borrowed through a lease, so the
 * pool's request is never cancelled, and a wait that a suspended transaction makes endless is noticed.
 */
final class Borrowing extends Mono<Connection> {

    private final Source source;
    private final ContextView context;
    private final ClientPath path;

    /**
     * Whether Enlist may give the connection back to the pool while the client still holds it, if the client's stream
     * has stalled.
     */
    private final boolean yields;

    Borrowing(Source source, ContextView context, ClientPath path) {
        this(source, context, path, true);
    }

    private Borrowing(Source source, ContextView context, ClientPath path, boolean yields) {
        this.yields = yields;
        this.path = path;
        this.source = source;
        this.context = context;
    }

    @Override
    public void subscribe(CoreSubscriber<? super Connection> borrower) {
        borrower.onSubscribe(new Request(borrower));
    }

    private final class Request implements Subscription {

        private final CoreSubscriber<? super Connection> borrower;
        private final Lease lease = new Lease(
                        source,
                        context,
                        null,
                        Watches.ALL.behind(Outside.at(context).holder()))
                .usedBy(
                        Borrower.CLIENT,
                        Lease.isAsking(context) ? null : Outside.at(context).sheet(context));
        private final AtomicBoolean asked = new AtomicBoolean();

        /** Whichever of the answer and a cancellation sets this first decides who closes the connection. */
        private final AtomicBoolean settled = new AtomicBoolean();

        Request(CoreSubscriber<? super Connection> borrower) {
            this.borrower = borrower;
        }

        @Override
        public void request(long count) {
            if (Operators.validate(count) && !settled.get() && !asked.getAndSet(true)) {
                lease.acquire(this::answered);
            }
        }

        @Override
        public void cancel() {
            if (!settled.getAndSet(true)) {
                Stack.run(() -> lease.refuse(new CancellationException()));
            }
        }

        private void answered(@Nullable Throwable failure) {
            if (settled.getAndSet(true)) {
                lease.release(() -> {});
            } else if (failure != null) {
                lease.release(() -> borrower.onError(failure));
            } else {
                Connection lent = path.lend(lease.handOut());
                borrower.onNext(
                        yields
                                ? YieldingConnection.of(lease, lent, new Borrowing(source, context, path, false))
                                : lent);
                borrower.onComplete();
            }
        }
    }
}
