package dev.enlist.tx.internal.state;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.enlist.tx.internal.connection.Flight;
import dev.enlist.tx.internal.connection.Flight.Purpose;
import dev.enlist.tx.internal.connection.Lease;
import dev.enlist.tx.internal.dialect.Call;
import dev.enlist.tx.internal.dialect.Controls;
import dev.enlist.tx.internal.source.Source;
import dev.enlist.tx.internal.state.QueuedCommand.Urgency;
import dev.enlist.tx.internal.support.Stack;
import dev.enlist.tx.internal.text.SettingChange;
import dev.enlist.tx.spi.wire.Command;
import dev.enlist.tx.spi.wire.Control;
import dev.enlist.tx.spi.wire.Control.Kind;
import dev.enlist.tx.spi.wire.ExecutionPath;
import dev.enlist.tx.spi.wire.Wire;
import io.r2dbc.spi.Connection;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/**
 * The queue through which all of a transaction's work reaches one connection. It has one flight out at a time; what
 * arrives meanwhile shares the next.
 */
public final class Lane {

    private static final int MAX_FLIGHT = 4_096;

    private enum Link {
        UNASKED,
        ASKED,
        CONNECTED,
        /** A flight has been sent, so the transaction has begun on the server. */
        BEGUN
    }

    private enum Activity {
        IDLE,
        /** The wire has been asked to call back, so that more commands can gather. */
        GATHERING,
        FLYING,
        /** A flight is out, and its commands have been told to buffer their rows because other work is waiting. */
        BUFFERING,
        /**
         * Outcomes are being delivered. Nothing is sent meanwhile, so that the commands they trigger share a flight.
         */
        DELIVERING;

        boolean heedsKicks() {
            return this == IDLE || this == FLYING;
        }

        boolean isBusy() {
            return this != IDLE && this != GATHERING;
        }
    }

    public final Source source;
    public final Lease lease;

    private final Tx tx;
    private final @Nullable LocalNames locals;
    private final AtomicInteger pumping = new AtomicInteger();
    private final Runnable pump = this::pump;

    @GuardedBy("tx")
    private final Backlog backlog;

    @GuardedBy("tx")
    private Link link = Link.UNASKED;

    @GuardedBy("tx")
    private Activity activity = Activity.IDLE;

    @GuardedBy("tx")
    private List<QueuedCommand> flight = List.of();

    @GuardedBy("tx")
    private @Nullable Wire wire;

    /** The pipelining wire that was used most recently. It may still have cursors to close. */
    @GuardedBy("tx")
    private @Nullable Wire pipelining;

    Lane(Tx tx, Lease lease) {
        this.tx = tx;
        this.source = lease.source;
        this.lease = lease;
        this.locals = tx.session != null && source.isPostgres() ? new LocalNames() : null;
        this.backlog = new Backlog(tx.options.characteristics(), source.syntax(), tx.settings);
    }

    /** Adds the command to the backlog without sending it. Call {@link #kick} afterwards. */
    void enqueue(QueuedCommand queued) {
        synchronized (tx) {
            backlog.add(queued);
        }
    }

    /** Whether the open frame has sent or queued any command in this lane. */
    boolean reaches(Frame frame) {
        synchronized (tx) {
            return backlog.reaches(frame);
        }
    }

    /** Queues the end of an open frame's savepoint. */
    void leave(Frame frame, @Nullable Consumer<@Nullable Throwable> rolledBack) {
        synchronized (tx) {
            backlog.leave(frame, rolledBack);
        }
    }

    /** Sends a control command after all that is queued, whatever the transaction's phase. */
    public Mono<Void> send(Function<Consumer<@Nullable Throwable>, Control> control) {
        return Mono.create(sink -> send(control.apply(Controls.into(sink))));
    }

    /** Like the other {@code send}, for plain R2DBC calls with a result. */
    public <T> Mono<T> call(Function<Connection, Mono<T>> work) {
        return Mono.create(sink -> send(new Call<>("", work, sink)));
    }

    private void send(Command command) {
        synchronized (tx) {
            if (!(command instanceof Control control) || control.kind() == Kind.COMMIT) {
                backlog.returnToOwner(tx.root);
            }
            backlog.addAsIs(command, tx.root, Urgency.AWAITED);
        }
        kick();
    }

    /**
     * Runs a query on the connection ahead of all that is queued, if the lane is idle and the transaction is active and
     * not doomed. Otherwise completes empty.
     */
    public <T> Mono<T> probe(Function<Connection, Mono<T>> question) {
        return Mono.create(sink -> {
            boolean idle;
            synchronized (tx) {
                idle = link == Link.BEGUN
                        && !activity.isBusy()
                        && !backlog.isDue()
                        && !tx.gate().top().isDoomed()
                        && !tx.root.isEnded();
                if (idle) {
                    backlog.addFirst(new QueuedCommand(new Call<>("", question, sink), tx.root, Urgency.AWAITED));
                }
            }
            if (idle) {
                kick();
            } else {
                sink.success();
            }
        });
    }

    /** Like {@link #kick}, for a call from a user's chain, where the stack may be nearly full. */
    void kickFromAnyDepth() {
        synchronized (tx) {
            if (!activity.heedsKicks()) {
                return;
            }
        }
        Stack.run(this::kick);
    }

    /** Makes sure that the awaited commands will be sent. If a flight is out, tells it to stop pausing. */
    void kick() {
        List<QueuedCommand> out;
        Wire gatherer;
        synchronized (tx) {
            letParentThrough();
            if (!backlog.isDue() || !activity.heedsKicks()) {
                return;
            }
            out = flight;
            gatherer = wire;
            activity = activity == Activity.IDLE ? Activity.GATHERING : Activity.BUFFERING;
        }
        if (!out.isEmpty()) {
            out.forEach(queued -> queued.command.bufferRemainingRows(tx.options.maxHeldItems()));
        } else if (gatherer != null) {
            gatherer.gather(pump);
        } else {
            pump();
        }
    }

    /**
     * Stops the flight that is out, and abandons its statements whose frames are doomed. Unless {@code mayClose} is
     * set, the server is asked to cancel only if all the flight's statements are doomed.
     *
     * @param mayClose whether to close the connection if the server does not answer soon
     */
    public void stop(boolean mayClose) {
        List<Command> unwanted = new ArrayList<>();
        Flight out;
        synchronized (tx) {
            boolean live = false;
            for (QueuedCommand queued : flight) {
                if (!queued.isControl() && queued.isBlocked()) {
                    unwanted.add(queued.command);
                }
                live |= !queued.isControl() && !queued.isBlocked();
            }
            out = flight.isEmpty() || (!mayClose && (live || unwanted.isEmpty())) ? null : lease.flight();
        }
        unwanted.forEach(Command::abandon);
        if (out != null) {
            out.stop(mayClose);
        }
        kick();
    }

    /**
     * The names of the settings that this lane's statements have changed for the transaction only. They are tracked
     * only in a session on PostgreSQL; elsewhere the set holds {@link SettingChange#UNKNOWN}.
     */
    public Set<String> localSettings() {
        return locals == null ? Set.of(SettingChange.UNKNOWN) : locals.all();
    }

    /** Whether the flight that is out ends with COMMIT. */
    boolean isCommitting() {
        synchronized (tx) {
            return !flight.isEmpty() && flight.get(flight.size() - 1).is(Kind.COMMIT);
        }
    }

    /** Loops rather than recurses, as a driver may answer on the caller's stack. */
    private void pump() {
        if (pumping.getAndIncrement() != 0) {
            return;
        }
        try {
            int missed = 1;
            do {
                step();
                missed = pumping.addAndGet(-missed);
            } while (missed != 0);
        } catch (Throwable fatal) {
            pumping.set(0);
            tx.crash(fatal);
        }
    }

    private void step() {
        Runnable next;
        synchronized (tx) {
            if (activity.isBusy()) {
                return;
            }
            activity = Activity.IDLE;
            letParentThrough();
            List<QueuedCommand> unsent = backlog.takeUnsendable(link == Link.BEGUN && !lease.isBroken());
            if (!unsent.isEmpty()) {
                Runnable delivery = tx.refusals.after(tx, unsent);
                next = () -> {
                    delivery.run();
                    pump();
                };
            } else if (!backlog.isDue() || link == Link.ASKED) {
                return;
            } else if (link == Link.UNASKED) {
                link = Link.ASKED;
                Command first = backlog.firstStatement();
                next = () -> lease.acquire(
                        this::connected, tx.held().size(), proceed -> tx.admission.admit(tx, first, proceed));
            } else {
                // Control commands have no path of their own, and take the last one used.
                ExecutionPath path = backlog.nextPath();
                Wire chosen =
                        path == null && wire != null ? wire : lease.wire(path == null ? ExecutionPath.PORTABLE : path);
                if (chosen.pipelines() && tx.cork.holdsBack(tx)) {
                    return;
                }
                next = board(path, chosen);
            }
        }
        next.run();
    }

    /**
     * Lets an enclosing frame's stream fetch more rows while the lane is idle. A nested scope that has nothing to send
     * may be waiting for those rows.
     */
    @GuardedBy("tx")
    private void letParentThrough() {
        if (activity == Activity.IDLE && !backlog.isDue()) {
            tx.gate().letThrough(this, backlog);
        }
    }

    /** Takes the next flight from the backlog, and returns the task that sends it, to be run outside the lock. */
    @GuardedBy("tx")
    private Runnable board(@Nullable ExecutionPath path, Wire chosen) {
        wire = chosen;
        if (chosen.pipelines()) {
            pipelining = chosen;
        } else if (pipelining != null && pipelining.hasCursorsToClose() && backlog.putEmptyBeforeStatement()) {
            wire = pipelining;
        }
        List<QueuedCommand> boarded = backlog.take(path, chosen.pipelines() ? MAX_FLIGHT : 1);
        List<Command> commands = new ArrayList<>(boarded.size());
        boolean othersWait = backlog.isDue();
        for (QueuedCommand queued : boarded) {
            commands.add(queued.command);
            othersWait |= queued.waitsForLanding() && commands.size() < boarded.size();
        }
        flight = boarded;
        activity = Activity.FLYING;
        link = Link.BEGUN;
        Purpose purpose = boarded.get(0).is(Kind.ROLLBACK)
                ? Purpose.ROLLBACK
                : isCommitting() && !tx.options.readOnly() ? Purpose.COMMIT : Purpose.WORK;
        Flight next = lease.board(wire, commands, purpose, (succeeded, failure) -> landed(boarded, succeeded, failure));
        // Only the last command may pause, and only while nobody waits for anything else.
        int buffering = othersWait ? commands.size() : commands.size() - 1;
        return () -> {
            // A local failure dooms its frame and all later commands in the flight, so stopping the flight changes no
            // outcome.
            Runnable stop = () -> next.stop(false);
            for (int i = 0; i < commands.size(); i++) {
                commands.get(i).whenFailedLocally(stop);
                if (i < buffering) {
                    commands.get(i).bufferRemainingRows(tx.options.maxHeldItems());
                }
            }
            if (locals != null) {
                commands.forEach(locals::note);
            }
            next.depart();
        };
    }

    private void connected(@Nullable Throwable failure) {
        synchronized (tx) {
            if (failure == null) {
                link = Link.CONNECTED;
            } else {
                tx.root.doom(failure, false);
            }
        }
        pump();
        if (failure != null) {
            tx.wake();
        }
    }

    private void landed(List<QueuedCommand> boarded, int succeeded, @Nullable Throwable failure) {
        if (!tx.options.readOnly()) {
            lease.taintIfDemoted(failure);
        }
        QueuedCommand last = boarded.get(boarded.size() - 1);
        Throwable garbling =
                failure != null || last.isControl() || last.command.isScript() ? null : lease.encodingRefusal();
        boolean doomed = garbling != null;
        Runnable delivery;
        synchronized (tx) {
            flight = List.of();
            activity = Activity.DELIVERING;
            if (garbling != null) {
                last.frame.doom(garbling, false);
            }
            doomed |= FlightOutcomes.settle(tx, boarded, succeeded, failure);
            delivery = doomed ? tx.refusals.after(tx, boarded) : () -> QueuedCommand.deliver(boarded);
        }
        delivery.run();
        synchronized (tx) {
            activity = Activity.IDLE;
        }
        if (doomed) {
            tx.wake();
        }
        pump();
    }
}
