package dev.enlist.tx.internal.foreign;

import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import java.util.concurrent.atomic.AtomicBoolean;
import org.reactivestreams.Subscription;
import reactor.core.CoreSubscriber;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Operators;
import reactor.util.Logger;
import reactor.util.Loggers;
import reactor.util.context.ContextView;

/**
 * An ordinary connection. The request for it is never cancelled, as the pool can leak or double-lend a connection when
 * it is: one that nobody waits for any more goes straight back.
 */
final class Borrowing extends Mono<Connection> {

    private static final Logger LOG = Loggers.getLogger(Borrowing.class);

    private final ConnectionFactory factory;
    private final ContextView context;

    Borrowing(ConnectionFactory factory, ContextView context) {
        this.factory = factory;
        this.context = context;
    }

    @Override
    public void subscribe(CoreSubscriber<? super Connection> borrower) {
        borrower.onSubscribe(new Request(borrower));
    }

    private final class Request implements Subscription {

        private final CoreSubscriber<? super Connection> borrower;
        private final AtomicBoolean asked = new AtomicBoolean();

        /** Whichever of the answer and a cancellation sets this first decides who closes the connection. */
        private final AtomicBoolean settled = new AtomicBoolean();

        Request(CoreSubscriber<? super Connection> borrower) {
            this.borrower = borrower;
        }

        @Override
        public void request(long count) {
            if (Operators.validate(count) && !settled.get() && !asked.getAndSet(true)) {
                Flux.defer(() -> Flux.<Connection>from(factory.create()))
                        .contextWrite(context)
                        .subscribe(this::lent, this::refused, this::ended);
            }
        }

        @Override
        public void cancel() {
            settled.set(true);
        }

        private void lent(Connection connection) {
            if (settled.getAndSet(true)) {
                Flux.defer(connection::close)
                        .subscribe(null, failure -> LOG.warn("A connection could not be given back", failure));
            } else {
                borrower.onNext(connection);
                borrower.onComplete();
            }
        }

        private void refused(Throwable failure) {
            if (!settled.getAndSet(true)) {
                borrower.onError(failure);
            }
        }

        private void ended() {
            if (!settled.getAndSet(true)) {
                borrower.onComplete();
            }
        }
    }
}
