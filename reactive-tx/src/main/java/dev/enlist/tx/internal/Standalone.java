package dev.enlist.tx.internal;

import dev.enlist.tx.CommitUnknownException;
import dev.enlist.tx.TransactionException;
import dev.enlist.tx.TransactionListener;
import dev.enlist.tx.spi.Command;
import dev.enlist.tx.spi.Failures;
import dev.enlist.tx.spi.Source;
import dev.enlist.tx.spi.Wire;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CancellationException;
import org.jspecify.annotations.Nullable;
import reactor.core.Disposable;
import reactor.util.context.ContextView;

/** A command outside any transaction: borrow a connection, send one flight, give the connection back, deliver. */
public final class Standalone implements Disposable {

    private final Lease lease;
    private final Command command;
    private final @Nullable Listeners listeners;
    private final long startNanos;

    private List<Command> flight = List.of();
    private boolean cancelled;

    private Standalone(Lease lease, Command command, @Nullable Listeners listeners) {
        this.lease = lease;
        this.command = command;
        this.listeners = listeners;
        this.startNanos = listeners == null ? 0 : System.nanoTime();
    }

    /** Starts the command; disposing the result stops it. */
    public static Disposable start(
            ContextView context, Source source, Command command, @Nullable TransactionListener listener) {
        Lease lease = new Lease(source, context, null, Outside.nearest(context));
        Standalone run =
                new Standalone(lease, command, Listeners.starting(Listeners.of(listener), null, command, context));
        lease.acquire(run::connected);
        return run;
    }

    @Override
    public void dispose() {
        List<Command> out;
        Flight current;
        synchronized (this) {
            cancelled = true;
            out = flight;
            current = lease.flight();
        }
        if (current == null) {
            lease.refuse(cancellation());
        } else {
            out.forEach(Command::abandon);
            current.stop(true);
        }
    }

    private void connected(@Nullable Throwable failure) {
        Flight next = null;
        synchronized (this) {
            if (failure == null && !cancelled) {
                Wire wire = lease.wire(command.path());
                flight = command.isCompound() && (!wire.pipelines() || command.mayCommit())
                        ? List.of(Controls.begin(ScopeOptions.PLAIN), command, Controls.commit(Controls::unwatched))
                        : List.of(command);
                next = lease.board(wire, flight, this::landed);
                Flight out = next;
                boolean commitsAnyway = wire.pipelines() || flight.size() == 1;
                command.whenFailedLocally(
                        commitsAnyway ? () -> FailedRead.stop(lease, out, command) : () -> out.stop(false));
            }
        }
        if (next == null) {
            finish(failure != null ? failure : cancellation());
            return;
        }
        if (command.mayPause()) {
            lease.source.pool().streaming(command);
        }
        next.depart();
    }

    private void landed(int succeeded, @Nullable Throwable failure) {
        if (command.mayPause()) {
            lease.source.pool().streamed(command);
        }
        lease.taintIfDemoted(failure);
        Throwable local = command.localFailure();
        if (failure == null && lease.isInTransaction()) {
            lease.sever();
            finish(new TransactionException("The statement was not committed: another user of the pool had left a"
                    + " transaction open on its connection. The connection has been closed; run the statement again."));
        } else if (failure == null) {
            finish(local);
        } else if (flight.size() == 1) {
            finish(command.wasSent() && Failures.isConnectionLoss(failure) ? unknown(failure) : first(local, failure));
        } else if (Verdicts.isUnanswered(flight.get(2), failure)) {
            lease.sever();
            finish(unknown(failure));
        } else {
            rollBack(first(local, failure));
        }
    }

    private void rollBack(Throwable failure) {
        if (lease.isBroken()) {
            finish(failure);
            return;
        }
        Flight rollback;
        synchronized (this) {
            flight = List.of();
            rollback = lease.board(
                    lease.wire(command.path()), List.of(Controls.rollback(Controls::unwatched)), (n, error) -> {
                        if (error != null) {
                            lease.sever();
                        }
                        finish(Failures.suppress(failure, error));
                    });
            rollback.boundOnDeparture();
        }
        rollback.depart();
    }

    private void finish(@Nullable Throwable failure) {
        lease.release(() -> {
            if (listeners != null) {
                Duration took = Listeners.since(startNanos);
                listeners.tell(listener -> listener.onStatement(null, command.sql(), took, failure));
            }
            try {
                command.finish(failure);
            } catch (Throwable fatal) {
                Crashes.report(lease.context, fatal);
            }
        });
    }

    private static Throwable first(@Nullable Throwable local, Throwable failure) {
        return local == null ? failure : Failures.suppress(local, failure);
    }

    private static CancellationException cancellation() {
        return new CancellationException("The statement was cancelled before it was sent.");
    }

    private static CommitUnknownException unknown(Throwable failure) {
        return new CommitUnknownException(
                "A statement outside any scope was sent and no answer came. It commits by itself, so if it writes it"
                        + " may or may not have been applied. To make a read safe to retry, run it in a readOnly()"
                        + " scope.",
                failure);
    }
}
