package dev.enlist.tx.internal.connection;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.enlist.tx.internal.dialect.Call;
import dev.enlist.tx.internal.failure.Failures;
import dev.enlist.tx.internal.source.Source;
import dev.enlist.tx.internal.support.Stack;
import dev.enlist.tx.internal.support.Timers;
import dev.enlist.tx.spi.SideConnection;
import dev.enlist.tx.spi.wire.ExecutionPath;
import io.r2dbc.spi.Connection;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import reactor.core.Disposable;
import reactor.core.Disposables;
import reactor.core.publisher.Mono;
import reactor.util.context.ContextView;

/**
 * A connection used outside any lane, for the steps of two-phase commit that neither a doomed transaction nor its
 * deadline may stop. It takes one call at a time. Each call runs to its end even if cancelled, and has a time limit of
 * its own.
 */
public final class DirectConnection implements SideConnection {

    private final Lease lease;
    private final long patienceMillis;

    @GuardedBy("this")
    private CompletableFuture<Void> idle = CompletableFuture.completedFuture(null);

    @GuardedBy("this")
    private boolean asked;

    @GuardedBy("this")
    private boolean closed;

    /** Connects at the first call. */
    public DirectConnection(Source source, ContextView context, Duration patience) {
        this.lease = new Lease(source, context, null, null);
        this.patienceMillis = patience.toMillis();
    }

    /** Uses the connection of a lane that has nothing more to send. The lane's owner still releases the lease. */
    public DirectConnection(Lease lease, Duration patience) {
        this.lease = lease;
        this.patienceMillis = patience.toMillis();
        this.asked = true;
    }

    public static <T> Mono<T> using(Source source, Duration patience, Function<DirectConnection, Mono<T>> work) {
        return Mono.usingWhen(
                Mono.deferContextual(context -> Mono.just(new DirectConnection(source, context, patience))),
                work,
                DirectConnection::close);
    }

    @Override
    public <T> Mono<T> call(Function<Connection, Mono<T>> work) {
        return Mono.create(sink -> {
            Call<T> call = new Call<>("", work, sink);
            CompletableFuture<Void> done = new CompletableFuture<>();
            boolean refused;
            boolean first;
            synchronized (this) {
                refused = closed;
                first = !asked;
                asked = true;
                idle = refused ? idle : done;
            }
            Consumer<@Nullable Throwable> finish = failure -> {
                done.complete(null);
                call.finish(failure);
            };
            if (refused) {
                finish.accept(Failures.connectionLost("The connection has been given back."));
            } else if (first) {
                connect(call, finish);
            } else {
                send(call, finish);
            }
        });
    }

    private void connect(Call<?> call, Consumer<@Nullable Throwable> finish) {
        Disposable timer = Timers.after(
                patienceMillis,
                () -> lease.refuse(Failures.connectionLost("No connection came within " + patienceMillis + " ms.")));
        lease.acquire(failure -> {
            timer.dispose();
            if (failure == null) {
                send(call, finish);
            } else {
                finish.accept(failure);
            }
        });
    }

    private void send(Call<?> call, Consumer<@Nullable Throwable> finish) {
        if (!lease.isHeld() || lease.isBroken()) {
            finish.accept(Failures.connectionLost("The connection has been lost."));
            return;
        }
        // A separate timer, because a timer set with Flight.watch is cancelled when the flight is asked to stop.
        Disposable.Swap limit = Disposables.swap();
        Flight flight = lease.board(
                lease.wire(ExecutionPath.PORTABLE), List.of(call), Flight.Purpose.COMMIT, (succeeded, failure) -> {
                    limit.dispose();
                    finish.accept(failure);
                });

        limit.replace(Timers.after(patienceMillis, () -> flight.stop(true)));
        flight.depart();
    }

    /** Fails the first call if that still waits for the connection. */
    public void stopConnecting() {
        lease.refuse(new CancellationException("The borrower no longer waits."));
    }

    /** Closes the physical connection, whose state is not known. */
    public void sever() {
        lease.sever();
    }

    /** Gives the connection back once the call that is out has ended. It never fails. */
    public Mono<Void> close() {
        return Mono.create(sink -> {
            CompletableFuture<Void> last;
            synchronized (this) {
                closed = true;
                last = idle;
            }
            var unused = last.thenRun(() -> Stack.run(() -> {
                if (lease.isInTransaction()) {
                    lease.sever();
                }
                lease.release(sink::success);
            }));
        });
    }
}
