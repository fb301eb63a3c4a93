package dev.enlist.tx.internal.scope;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.enlist.tx.CommitUnknownException;
import dev.enlist.tx.TransactionException;
import dev.enlist.tx.TransactionListener;
import dev.enlist.tx.internal.connection.Flight;
import dev.enlist.tx.internal.connection.Lease;
import dev.enlist.tx.internal.context.Crashes;
import dev.enlist.tx.internal.context.Outside;
import dev.enlist.tx.internal.dialect.Characteristics;
import dev.enlist.tx.internal.dialect.Controls;
import dev.enlist.tx.internal.state.FlightOutcomes;
import dev.enlist.tx.internal.state.Listeners;
import dev.enlist.tx.internal.state.Watcher;
import dev.enlist.tx.internal.support.Stack;
import dev.enlist.tx.spi.failure.Failures;
import dev.enlist.tx.spi.source.Source;
import dev.enlist.tx.spi.text.SqlFacts;
import dev.enlist.tx.spi.wire.Command;
import dev.enlist.tx.spi.wire.Wire;
import java.util.List;
import java.util.concurrent.CancellationException;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import reactor.core.Disposable;
import reactor.util.context.ContextView;

/** A command outside any transaction: borrow a connection, send one flight, give the connection back, deliver. */
public final class AutoCommit implements Disposable {

    private final Lease lease;
    private final Command command;
    private final Watcher watcher;
    private final Consumer<@Nullable Throwable> observer;

    @GuardedBy("this")
    private List<Command> flight = List.of();

    @GuardedBy("this")
    private boolean cancelled;

    private AutoCommit(Lease lease, Command command, Watcher watcher, Consumer<@Nullable Throwable> observer) {
        this.lease = lease;
        this.command = command;
        this.watcher = watcher;
        this.observer = observer;
    }

    /** Starts the command; disposing the result stops it. */
    public static Disposable start(
            ContextView context,
            Source source,
            Command command,
            @Nullable TransactionListener listener,
            Watcher watcher) {
        Lease lease = Outside.at(context).lease(source, context, watcher);
        AutoCommit run = new AutoCommit(
                lease, command, watcher, Listeners.NONE.or(listener).starting(null, source, command, context));
        lease.acquire(run::connected);
        return run;
    }

    @Override
    public void dispose() {
        synchronized (this) {
            cancelled = true;
        }
        Stack.run(this::stop);
    }

    private void stop() {
        List<Command> out;
        Flight current;
        synchronized (this) {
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
                        ? List.of(Controls.begin(Characteristics.PLAIN), command, Controls.commit(Controls::unwatched))
                        : List.of(command);
                List<Command> sent = flight;
                next = lease.board(wire, sent, Flight.Purpose.WORK, (succeeded, error) -> landed(sent, error));
                Flight out = next;
                boolean commitsAnyway = wire.pipelines() || flight.size() == 1;
                command.whenFailedLocally(
                        commitsAnyway ? () -> QueryStopper.stop(lease, out, command) : () -> out.stop(false));
            }
        }
        if (next == null) {
            finish(failure != null ? failure : cancellation());
            return;
        }
        if (command.mayPause()) {
            watcher.streaming(lease, command, true);
        }
        next.depart();
    }

    private void landed(List<Command> sent, @Nullable Throwable failure) {
        if (command.mayPause()) {
            watcher.streaming(lease, command, false);
        }
        lease.taintIfDemoted(failure);
        Throwable local = command.localFailure();
        if (failure == null && lease.isInTransaction()) {
            lease.sever();
            finish(new TransactionException("The statement was not committed: another user of the pool had left a"
                    + " transaction open on its connection. The connection has been closed; run the statement again."));
        } else if (failure == null) {
            finish(local);
        } else if (sent.size() == 1) {
            finish(Failures.isConnectionLoss(failure) && mayHaveWritten() ? unknown(failure) : first(local, failure));
        } else if (FlightOutcomes.isUnanswered(sent.get(2), failure)) {
            lease.sever();
            finish(unknown(failure));
        } else {
            rollBack(first(local, failure));
        }
    }

    /** A plain query that a transaction has stepped out for must not keep that transaction from being retried. */
    private boolean mayHaveWritten() {
        return command.wasSent()
                && (Outside.nearest(lease.context) == null
                        || !command.allFacts(lease.source.syntax()).allMatch(SqlFacts::leavesNoTrace));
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
                    lease.wire(command.path()),
                    List.of(Controls.rollback(Controls::unwatched)),
                    Flight.Purpose.ROLLBACK,
                    (n, error) -> {
                        if (error != null) {
                            lease.sever();
                        }
                        finish(Failures.suppress(failure, error));
                    });
        }
        rollback.depart();
    }

    private void finish(@Nullable Throwable failure) {
        lease.release(() -> {
            observer.accept(failure);

            Stack.callOut(this, () -> command.finish(failure), fatal -> Crashes.report(lease.context, fatal));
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
