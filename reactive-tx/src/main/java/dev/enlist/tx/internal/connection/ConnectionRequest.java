package dev.enlist.tx.internal.connection;

import dev.enlist.tx.internal.dialect.Controls;
import dev.enlist.tx.internal.dialect.Login;
import dev.enlist.tx.internal.source.Diverting;
import dev.enlist.tx.internal.source.PoolQueue;
import dev.enlist.tx.internal.source.Source;
import dev.enlist.tx.internal.source.Ticket;
import dev.enlist.tx.spi.wire.SessionReports;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.R2dbcException;
import io.r2dbc.spi.R2dbcNonTransientResourceException;
import java.lang.ref.WeakReference;
import java.util.Arrays;
import java.util.Objects;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Publisher;
import org.reactivestreams.Subscription;
import reactor.core.CoreSubscriber;
import reactor.core.Disposable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Hooks;
import reactor.core.publisher.Mono;
import reactor.core.publisher.MonoSink;
import reactor.core.scheduler.Schedulers;
import reactor.util.context.Context;

/**
 * Asks a source for one connection, by way of its pool's queue. Once the factory has the request, the request is never
 * cancelled, because cancelling can make the pool leak a connection or lend it twice. A connection that nobody wants
 * any more is given straight back.
 */
final class ConnectionRequest extends Ticket implements CoreSubscriber<Connection> {

    /** How many dead connections are passed over in a pool whose size is not known. */
    private static final int MOST_DEAD = 100;

    /**
     * Whether Reactor can report on automatic context propagation. The driver and the pool bring Reactor 3.5 onto the
     * class path, which lacks the method.
     */
    private static final boolean MAY_PROPAGATE = Arrays.stream(Hooks.class.getMethods())
            .anyMatch(method -> method.getName().equals("isAutomaticContextPropagationEnabled"));

    private final Source source;
    private final PoolQueue queue;

    /** Null once the lease has given up, so that a request that stays in the pool keeps nothing of its caller alive. */
    private volatile @Nullable Lease lease;

    private volatile Context context;

    /**
     * The caller's Context after the caller has given up. It is usually still reachable when the pool's hooks read it.
     */
    private volatile @Nullable WeakReference<Context> former;

    /** Whether the request has entered the pool's queue. A request that is diverted to another server never does. */
    private volatile boolean entered;

    /** The next step. It gets null when the queue calls this request, or an error if the request has left the queue. */
    private volatile @Nullable Consumer<@Nullable Throwable> waiting;

    private volatile @Nullable Disposable overdue;
    private volatile @Nullable Login login;
    private volatile boolean offered;
    private volatile boolean ended;
    private volatile int repeats;
    private volatile boolean lastTry;

    ConnectionRequest(Lease lease, Source source, Context context, int depth, boolean background) {
        super(depth, background);
        this.source = source;
        this.lease = lease;
        this.queue = source.pool().queueFor(context);
        this.context = source.pool().watching(context);
    }

    void start(boolean queued) {
        if (source.diverts()) {
            context = context.put(Diverting.class, queued ? Mono.empty() : Mono.create(this::enterAtHome));
        }
        Publisher<? extends Connection> connection = create();
        if (source.diverts() || queued) {
            connection.subscribe(this);
        } else {
            enter(failure -> {
                if (failure == null) {
                    ask(connection);
                }
            });
        }
    }

    private Publisher<? extends Connection> create() {
        Login own = source.dialect().login(source.factory());
        login = own;
        return own != null ? own.connection() : source.factory().create();
    }

    /**
     * Subscribes to the factory. This may run on another caller's thread, so if automatic context propagation is on, a
     * {@code contextWrite} makes Reactor restore this caller's thread-locals.
     */
    private void ask(Publisher<? extends Connection> connection) {
        (MAY_PROPAGATE && Hooks.isAutomaticContextPropagationEnabled()
                        ? Flux.from(connection).contextWrite(Function.identity())
                        : connection)
                .subscribe(this);
    }

    private void enterAtHome(MonoSink<Void> sink) {
        if (entered) {
            sink.success();
        } else {
            enter(Controls.into(sink));
        }
    }

    private void enter(Consumer<@Nullable Throwable> then) {
        waiting = then;
        entered = true;
        if (queue.enter(this)) {
            call();
        } else {
            overdue = queue.whenOverdue(this::refuse);
            if (ended || lease == null) {
                stopTimer();
            }
        }
    }

    @Override
    protected void call() {
        resume(null);
    }

    private void resume(@Nullable Throwable failure) {
        Consumer<@Nullable Throwable> then = waiting;
        waiting = null;
        try {
            if (then != null) {
                then.accept(failure);
            }
        } catch (Throwable thrown) {
            onError(thrown);
        }
    }

    /** The queue that admits this request. Null if another server serves the request, or may yet do so. */
    @Nullable
    PoolQueue pool() {
        return entered ? queue : null;
    }

    Source source() {
        return source;
    }

    /** Called when the lease stops waiting for the connection. */
    void abandon() {
        if (ended) {
            return;
        }
        lease = null;
        former = new WeakReference<>(context);
        context = Context.empty();
        stopTimer();
        Login begun = login;
        if (leaveQueue() && entered) {
            resume(new CancellationException("The borrower no longer waits."));
        } else if (begun != null) {
            begun.abandon();
        }
    }

    /** Leaves the pool's queue. Returns false if the pool has the request already. */
    boolean leaveQueue() {
        return queue.giveUp(this);
    }

    /** Completes when the pool has the connection again. */
    CompletableFuture<Void> giveBack(Connection lent) {
        return queue.giveBack(this, () -> ConnectionReturn.start(lent));
    }

    /** Frees this request's place in the queue, once the lease holds no connection that it will give back. */
    void leave() {
        queue.leave(this);
    }

    @Override
    public Context currentContext() {
        Context current = context;
        WeakReference<Context> weak = former;
        return weak == null ? current : Objects.requireNonNullElse(weak.get(), current);
    }

    @Override
    public void onSubscribe(Subscription subscription) {
        subscription.request(Long.MAX_VALUE);
    }

    @Override
    public void onNext(Connection lent) {
        offered = true;
        // Do this before the hand-over. After it, another thread may release the connection and someone else borrow it.
        SessionReports reports = source.dialect().reports(lent);
        Mono<Void> clearing = Leftovers.clear(source, lent, reports);
        if (clearing == null) {
            handOver(lent, reports);
        } else {
            clearing.subscribe(null, failure -> discard(lent, failure), () -> handOver(lent, reports));
        }
    }

    private void handOver(Connection lent, @Nullable SessionReports reports) {
        ended = true;
        stopTimer();
        queue.answered(this);
        Lease taker = lease;
        if (taker == null || !taker.take(lent, reports)) {
            var unused = giveBack(lent);
        }
    }

    private void discard(Connection lent, Throwable failure) {
        boolean onlyBusy = !source.isInTransaction(lent);
        ConnectionReturn.close(lent);
        var unused = ConnectionReturn.start(lent);
        repeatOrFail(
                onlyBusy,
                new R2dbcNonTransientResourceException(
                        onlyBusy
                                ? "The pool lent a connection that was still busy with another client's statement."
                                : "The pool lent a connection with a transaction open, and it could not be rolled back.",
                        "08006",
                        failure));
    }

    @Override
    public void onError(Throwable failure) {
        boolean foundDead = failure instanceof R2dbcException
                && ("Connection validation failed".equals(failure.getMessage())
                        || (queue.knowsSize() && source.dialect().endsSession(failure)));
        repeatOrFail(foundDead, failure);
    }

    /**
     * Asks the factory again if that may help, and otherwise fails the lease.
     *
     * @param unusable whether the pool merely offered a bad connection, so that nothing was sent and the next
     *     connection may work
     */
    private void repeatOrFail(boolean unusable, Throwable failure) {
        if (unusable && lease != null && !lastTry) {
            // Once no connection is idle, one last try opens a new one. If that fails, the server is at fault.
            int count = repeats + 1;
            repeats = count;
            lastTry = queue.knowsSize() ? count > queue.capacity() || !queue.hasIdleConnections() : count >= MOST_DEAD;
            Schedulers.parallel().schedule(this::repeat);
        } else {
            fail(failure);
        }
    }

    private void repeat() {
        try {
            ask(create());
        } catch (Throwable thrown) {
            fail(thrown);
        }
    }

    @Override
    public void onComplete() {
        if (!offered) {
            fail(new IllegalStateException("The connection factory completed without a connection."));
        }
    }

    private void fail(Throwable failure) {
        ended = true;
        stopTimer();
        leave();
        refuse(failure);
    }

    private void refuse(Throwable failure) {
        Lease taker = lease;
        if (taker != null) {
            taker.refuse(PoolQueue.isLimitOfWaiting(failure) ? Holders.noteOn(failure, queue) : failure);
        }
    }

    private void stopTimer() {
        Disposable timer = overdue;
        if (timer != null) {
            timer.dispose();
        }
    }
}
