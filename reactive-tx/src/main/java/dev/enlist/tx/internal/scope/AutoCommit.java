package dev.enlist.tx.internal.scope;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.enlist.tx.CommitUnknownException;
import dev.enlist.tx.TransactionException;
import dev.enlist.tx.internal.connection.Flight;
import dev.enlist.tx.internal.connection.Lease;
import dev.enlist.tx.internal.context.Crashes;
import dev.enlist.tx.internal.context.Outside;
import dev.enlist.tx.internal.dialect.Characteristics;
import dev.enlist.tx.internal.dialect.Controls;
import dev.enlist.tx.internal.failure.Failures;
import dev.enlist.tx.internal.source.Source;
import dev.enlist.tx.internal.state.AppliedSettings;
import dev.enlist.tx.internal.state.ContextSettings;
import dev.enlist.tx.internal.state.FlightOutcomes;
import dev.enlist.tx.internal.state.Watcher;
import dev.enlist.tx.internal.support.Stack;
import dev.enlist.tx.internal.text.SqlFacts;
import dev.enlist.tx.spi.wire.Command;
import dev.enlist.tx.spi.wire.Wire;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CancellationException;
import org.jspecify.annotations.Nullable;
import reactor.core.Disposable;
import reactor.util.context.ContextView;

/** A command outside any transaction: borrow a connection, send one flight, give the connection back, deliver. */
public final class AutoCommit implements Disposable {

    /** Receives the outcome before the command's subscriber does. */
    @FunctionalInterface
    public interface Ending {
        /** Receives the outcome and the time from sending to the answer, which is negative if nothing was sent. */
        void ended(@Nullable Throwable failure, long flownNanos);
    }

    private final Lease lease;
    private final Command command;
    private final Watcher watcher;
    private final boolean readOnly;
    private final Ending ending;
    private volatile long departed;
    private volatile long flown = -1;

    @GuardedBy("this")
    private List<Command> flight = List.of();

    @GuardedBy("this")
    private boolean cancelled;

    private AutoCommit(Lease lease, Command command, boolean readOnly, Watcher watcher, Ending ending) {
        this.lease = lease;
        this.command = command;
        this.readOnly = readOnly;
        this.watcher = watcher;
        this.ending = ending;
    }

    /**
     * Starts the command; disposing the result stops it.
     *
     * @param readOnly whether to run it in a read-only transaction of its own
     */
    public static Disposable start(
            ContextView context, Source source, Command command, boolean readOnly, Watcher watcher, Ending ending) {
        Lease lease = Outside.at(context).lease(source, context, readOnly ? Characteristics.READING : null, watcher);
        AutoCommit run = new AutoCommit(lease, command, readOnly, watcher, ending);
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
                flight = flightOn(wire);
                List<Command> sent = flight;
                next = lease.board(wire, sent, Flight.Purpose.WORK, (succeeded, error) -> landed(sent, error));
                Flight out = next;
                boolean commitsAnyway = !readOnly && (wire.pipelines() || flight.size() == 1);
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
        departed = System.nanoTime();
        next.depart();
    }

    /** Settings are local to a transaction, so that no cancel, fault or pooler can leave them on a connection. */
    private List<Command> flightOn(Wire wire) {
        ContextSettings settings = ContextSettings.in(command.context());
        boolean hasSettings = !settings.isEmpty() && canHaveSettings(command, lease.source);
        if (!readOnly && !hasSettings && !(command.isCompound() && (!wire.pipelines() || command.mayCommit()))) {
            return List.of(command);
        }
        List<Command> all = new ArrayList<>(4);
        all.add(begin());
        if (hasSettings) {
            AppliedSettings applied = new AppliedSettings(Characteristics.PLAIN, settings);
            all.addAll(applied.switchTo(settings));
            applied.run(command, lease.source.syntax());
        }
        all.add(command);
        all.add(Controls.commit(Controls::unwatched));
        return all;
    }

    /** Whether the engine has settings, and the command can run in the transaction that they need. */
    public static boolean canHaveSettings(Command command, Source source) {
        return source.isPostgres()
                && !command.isScript()
                && command.allFacts(source.syntax()).noneMatch(SqlFacts::refusesTransaction);
    }

    private Command begin() {
        return readOnly ? lease.source.dialect().begin(Characteristics.READING) : Controls.begin(Characteristics.PLAIN);
    }

    private void landed(List<Command> sent, @Nullable Throwable failure) {
        if (command.mayPause()) {
            watcher.streaming(lease, command, false);
        }
        flown = System.nanoTime() - departed;
        if (!readOnly) {
            lease.taintIfDemoted(failure);
        }
        Throwable local = command.localFailure();
        if (failure == null && lease.isInTransaction()) {
            lease.sever();
            finish(new TransactionException("The statement was not committed: another user of the pool had left a"
                    + " transaction open on its connection. The connection has been closed; run the statement again."));
        } else if (failure == null) {
            finish(local);
        } else if (sent.size() == 1 && lease.isInTransaction()) {
            // The open transaction is another pool user's, or a script's own, and may hold a part of the command's
            // work.
            rollBack(first(local, failure));
        } else if (sent.size() == 1) {
            finish(Failures.isConnectionLoss(failure) && mayHaveWritten() ? unknown(failure) : first(local, failure));
        } else if (!readOnly && FlightOutcomes.isUnanswered(sent.get(sent.size() - 1), failure) && mayHaveWritten()) {
            lease.sever();
            finish(unknown(failure));
        } else {
            rollBack(first(local, failure));
        }
    }

    /**
     * Whether a lost connection leaves the command's outcome unknown. A plain query under a suspended transaction does
     * not count, as an unknown commit would keep that transaction from being retried.
     */
    private boolean mayHaveWritten() {
        return command.wasSent()
                && (Outside.nearest(lease.context) == null
                        || !command.allFacts(lease.source.syntax()).allMatch(SqlFacts::leavesNoTrace));
    }

    private void rollBack(Throwable failure) {
        synchronized (this) {
            flight = List.of();
        }
        lease.rollBack(error -> finish(Failures.suppress(failure, error)));
    }

    private void finish(@Nullable Throwable failure) {
        lease.release(() -> {
            ending.ended(failure, flown);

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
                        + " may or may not have been applied. To make a read safe to retry, run it on a readOnly()"
                        + " Database, or in such a scope.",
                failure);
    }
}
