package dev.enlist.tx.internal;

import dev.enlist.tx.spi.ExecutionPath;
import dev.enlist.tx.spi.Source;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.R2dbcNonTransientResourceException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import reactor.core.Disposable;
import reactor.core.publisher.Mono;
import reactor.util.context.ContextView;

/**
 * A connection used outside any lane, for the steps of two-phase commit that neither a doomed transaction nor its
 * deadline may stop. It takes one call at a time. Each runs to its end even if cancelled, and has a limit of its own.
 */
public final class Session {

    private final Lease lease;
    private final long patienceMillis;
    private CompletableFuture<Void> idle = CompletableFuture.completedFuture(null);
    private boolean asked;
    private boolean closed;

    /** Connects at the first call. */
    public Session(Source source, ContextView context, Duration patience) {
        this.lease = new Lease(source, context, null, null);
        this.patienceMillis = patience.toMillis();
    }

    /** Borrows the connection of a lane that has nothing more to send. Its owner still releases it. */
    Session(Lane lane, Duration patience) {
        this.lease = lane.lease;
        this.patienceMillis = patience.toMillis();
        this.asked = true;
    }

    public static <T> Mono<T> using(Source source, Duration patience, Function<Session, Mono<T>> work) {
        return Mono.usingWhen(
                Mono.deferContextual(context -> Mono.just(new Session(source, context, patience))),
                work,
                Session::close);
    }

    /** The database without its pool, whose connections may all be waiting for a prepared transaction's locks. */
    public static Source beneathPool(Source source) {
        List<ConnectionFactory> layers = Wrappers.layers(source.factory());
        return Source.of(layers.get(layers.size() - 1));
    }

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
                finish.accept(lost("The connection has been given back."));
            } else if (first) {
                connect(call, finish);
            } else {
                send(call, finish);
            }
        });
    }

    private void connect(Call<?> call, Consumer<@Nullable Throwable> finish) {
        Disposable timer = Timers.after(
                patienceMillis, () -> lease.refuse(lost("No connection came within " + patienceMillis + " ms.")));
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
            finish.accept(lost("The connection has been lost."));
            return;
        }
        Flight flight = lease.board(
                lease.wire(ExecutionPath.PORTABLE), List.of(call), (succeeded, failure) -> finish.accept(failure));
        flight.endsInCommit();
        flight.depart();
        // Stopping a flight that has landed does nothing.
        Timers.after(patienceMillis, () -> flight.stop(true));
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
            var unused = last.thenRun(() -> {
                if (lease.isInTransaction()) {
                    lease.sever();
                }
                lease.release(sink::success);
            });
        });
    }

    private static Throwable lost(String message) {
        return new R2dbcNonTransientResourceException(message, "08006");
    }
}
