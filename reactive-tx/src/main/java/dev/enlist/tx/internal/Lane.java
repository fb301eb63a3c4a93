package dev.enlist.tx.internal;

import dev.enlist.tx.internal.twophase.Coordination;
import dev.enlist.tx.spi.Command;
import dev.enlist.tx.spi.Control;
import dev.enlist.tx.spi.Control.Kind;
import dev.enlist.tx.spi.ExecutionPath;
import dev.enlist.tx.spi.Source;
import dev.enlist.tx.spi.Wire;
import io.r2dbc.spi.Connection;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;
import reactor.core.scheduler.Schedulers;
import reactor.util.context.ContextView;

/**
 * The queue through which all of a transaction's work reaches one connection. It has one flight out at a time; what
 * arrives meanwhile shares the next. Its state is guarded by the transaction's lock.
 */
final class Lane {

    private static final int MAX_FLIGHT = 4_096;

    /** How long a body that blocks while being subscribed can keep its own statements back. */
    private static final long MAX_CORK_MILLIS = 50;

    final Source source;
    final Lease lease;

    private final Tx tx;
    private final Backlog backlog;
    private final AtomicInteger pumping = new AtomicInteger();
    private final Runnable pump = this::pump;

    /** From dispatch until the flight's outcomes have been delivered, so that what they trigger goes out together. */
    private boolean busy;

    private List<Entry> flight = List.of();
    private @Nullable Wire wire;
    private @Nullable Wire pipelining;
    private boolean acquiring;
    private boolean connected;
    private boolean begun;
    private boolean urged;
    private boolean pumpDue;
    private boolean uncorkDue;

    Lane(Tx tx, Source source, ContextView context) {
        this.tx = tx;
        this.source = source;
        // A router must see a coordinator that a joined scope or a global transaction has brought.
        Coordination coordinator = tx.coordination;
        ScopeOptions shown = coordinator == null ? tx.options : tx.options.distributed(coordinator);
        this.lease = new Lease(source, context, shown, tx.parent);
        this.backlog = new Backlog(tx, source.dialect());
    }

    /** Called with the lock held. Follow it with {@link #kick}. */
    void enqueue(Entry entry) {
        backlog.add(entry);
    }

    /** Whether the frame has sent or queued anything here. Called with the lock held, while the frame is open. */
    boolean reaches(Frame frame) {
        return backlog.reaches(frame);
    }

    /** Queues the end of an open frame's savepoint. Called with the lock held. */
    void leave(Frame frame, @Nullable Consumer<@Nullable Throwable> rolledBack) {
        backlog.leave(frame, rolledBack);
    }

    /** Sends a command of the transaction's own after all that is queued, whatever the phase. */
    Mono<Void> send(Function<Consumer<@Nullable Throwable>, Control> control) {
        return Mono.create(sink -> send(control.apply(Controls.into(sink))));
    }

    /** Like the other {@code send}, for plain R2DBC calls with a result. */
    <T> Mono<T> call(Function<Connection, Mono<T>> work) {
        return Mono.create(sink -> send(new Call<>("", work, sink)));
    }

    private void send(Command command) {
        synchronized (tx) {
            backlog.addAsIs(new Entry(command, tx.root, true));
        }
        kick();
    }

    /** Asks the session a question ahead of all that is queued, if it is idle and healthy; else completes empty. */
    <T> Mono<T> probe(Function<Connection, Mono<T>> question) {
        return Mono.create(sink -> {
            boolean idle;
            synchronized (tx) {
                idle = begun && !busy && !backlog.isDue() && tx.turns.top().doomed() == null && !tx.root.isEnded();
                if (idle) {
                    backlog.addFirst(new Entry(new Call<>("", question, sink), tx.root, true));
                }
            }
            if (idle) {
                kick();
            } else {
                sink.success();
            }
        });
    }

    /** Makes sure that what is due will be sent. */
    void kick() {
        List<Entry> out;
        Wire gatherer;
        synchronized (tx) {
            if (pumpDue || !backlog.isDue() || (busy && (urged || flight.isEmpty()))) {
                return;
            }
            out = flight;
            gatherer = wire;
            pumpDue = !busy;
            urged = busy;
        }
        try {
            if (!out.isEmpty()) {
                out.forEach(entry -> entry.command.urge(tx.options.maxHeldItems));
            } else if (gatherer != null) {
                gatherer.gather(pump);
            } else {
                pump();
            }
        } catch (Throwable fatal) {
            // The caller's stack may have run out, and the ROLLBACK that follows must still be sent.
            synchronized (tx) {
                pumpDue = false;
            }
            throw fatal;
        }
    }

    /**
     * Stops the flight that is out, as far as that harms no live work.
     *
     * @param mayClose whether to close the connection if the server does not answer soon
     */
    void stop(boolean mayClose) {
        List<Entry> unwanted = new ArrayList<>();
        Flight out;
        synchronized (tx) {
            boolean live = false;
            for (Entry entry : flight) {
                if (!entry.isControl() && entry.isBlocked()) {
                    unwanted.add(entry);
                }
                live |= !entry.isControl() && !entry.isBlocked();
            }
            out = flight.isEmpty() || (!mayClose && (live || unwanted.isEmpty())) ? null : lease.flight();
        }
        unwanted.forEach(entry -> entry.command.abandon());
        if (out != null) {
            out.stop(mayClose);
        }
        kick();
    }

    /** Whether COMMIT is out. */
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
        List<Entry> unsent;
        Flight next = null;
        Command first = null;
        synchronized (tx) {
            pumpDue = false;
            if (busy) {
                return;
            }
            unsent = backlog.takeUnsendable(begun && !lease.isBroken());
            if (unsent.isEmpty() && backlog.isDue()) {
                first = acquiring ? null : backlog.firstStatement();
                acquiring = true;
                next = connected && !heldByCork() ? board() : null;
            }
        }
        if (!unsent.isEmpty()) {
            unsent.forEach(Entry::deliver);
            pump();
        } else if (first != null) {
            Command opening = first;
            lease.acquire(this::connected, proceed -> Trial.admit(tx, opening, proceed));
        } else if (next != null) {
            next.depart();
        }
    }

    private boolean heldByCork() {
        if (!tx.corked || !wireFor(backlog.nextPath()).pipelines()) {
            return false;
        }
        if (!uncorkDue) {
            uncorkDue = true;
            Schedulers.parallel().schedule(tx::uncork, MAX_CORK_MILLIS, TimeUnit.MILLISECONDS);
        }
        return true;
    }

    /** Control commands have no path of their own, and take the last one used. */
    private Wire wireFor(@Nullable ExecutionPath path) {
        return path == null && wire != null ? wire : lease.wire(path == null ? ExecutionPath.PORTABLE : path);
    }

    private Flight board() {
        ExecutionPath path = backlog.nextPath();
        Wire chosen = wireFor(path);
        int most = chosen.pipelines() ? MAX_FLIGHT : 1;
        if (chosen.pipelines()) {
            pipelining = chosen;
        } else if (pipelining != null && pipelining.hasCursorsToClose() && backlog.putEmptyBeforeStatement()) {
            chosen = pipelining;
        }
        List<Entry> entries = backlog.take(path, most);
        List<Command> commands = new ArrayList<>(entries.size());
        int awaited = 0;
        for (Entry entry : entries) {
            commands.add(entry.command);
            awaited += entry.eager ? 1 : 0;
        }
        wire = chosen;
        flight = entries;
        busy = true;
        urged = false;
        begun = true;
        Flight next = lease.board(chosen, commands, (succeeded, failure) -> landed(entries, succeeded, failure));
        // Only the last command may pause, and only while nobody waits for anything else.
        next.urgeOnDeparture(
                backlog.isDue() || awaited > 1 ? commands.size() : commands.size() - 1, tx.options.maxHeldItems);
        // Such a failure dooms its frame and all that follows it in the flight, so stopping them changes no outcome.
        Runnable stop = () -> next.stop(false);
        commands.forEach(command -> command.whenFailedLocally(stop));
        if (entries.get(0).is(Kind.ROLLBACK)) {
            next.boundOnDeparture();
        } else if (entries.get(entries.size() - 1).is(Kind.COMMIT) && !tx.options.readOnly) {
            next.endsInCommit();
        }
        return next;
    }

    private void connected(@Nullable Throwable failure) {
        synchronized (tx) {
            connected = failure == null;
            if (failure != null) {
                tx.root.doom(failure, false);
            }
        }
        pump();
        if (failure != null) {
            tx.wake();
        }
    }

    private void landed(List<Entry> entries, int succeeded, @Nullable Throwable failure) {
        if (!tx.options.readOnly) {
            lease.taintIfDemoted(failure);
        }
        Entry last = entries.get(entries.size() - 1);
        Throwable garbling = last.isControl() || last.command.isScript() ? null : lease.encodingRefusal();
        boolean doomed = garbling != null;
        synchronized (tx) {
            flight = List.of();
            if (garbling != null && failure == null) {
                last.frame.doom(garbling, false);
            }
            doomed |= Verdicts.settle(tx, entries, succeeded, failure);
        }
        for (int i = 0; i < entries.size(); i++) {
            entries.get(i).deliver();
        }
        synchronized (tx) {
            busy = false;
        }
        if (doomed) {
            tx.wake();
        }
        pump();
    }
}
