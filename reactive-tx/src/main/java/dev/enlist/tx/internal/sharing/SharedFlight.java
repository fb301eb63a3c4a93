package dev.enlist.tx.internal.sharing;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.enlist.tx.internal.connection.Flight;
import dev.enlist.tx.internal.connection.Lease;
import dev.enlist.tx.internal.context.Crashes;
import dev.enlist.tx.internal.dialect.Characteristics;
import dev.enlist.tx.internal.dialect.Controls;
import dev.enlist.tx.internal.support.Stack;
import dev.enlist.tx.internal.support.Timers;
import dev.enlist.tx.spi.failure.Failures;
import dev.enlist.tx.spi.wire.Command;
import dev.enlist.tx.spi.wire.Wire;
import java.util.ArrayList;
import java.util.List;
import java.util.function.IntConsumer;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import reactor.core.Disposable;
import reactor.util.context.Context;

/** One borrowing, on which several callers' reads go between a BEGIN READ ONLY and a COMMIT. */
final class SharedFlight {

    /** How long the server may go on with a flight that all its reads have left, before the connection is closed. */
    private static final long DESERTED_MILLIS = 10_000;

    private record Seat(SharedRead read, Command command) {}

    private final Sharing sharing;
    private final ReadQueue queue;
    private final Lease lease;
    private volatile List<Seat> seats = List.of();
    private volatile long departed;

    @GuardedBy("this")
    private boolean out;

    @GuardedBy("this")
    private @Nullable Disposable deserted;

    SharedFlight(Sharing sharing, ReadQueue queue) {
        this.sharing = sharing;
        this.queue = queue;
        this.lease = new Lease(sharing.source, Context.empty(), Characteristics.READING, null);
    }

    void borrow() {
        lease.acquire(failure -> {
            Wire wire = failure == null ? lease.wire(sharing.path) : null;
            if (wire != null && wire.pipelines()) {
                wire.gather(() -> depart(wire));
                return;
            } else if (wire != null) {
                sharing.giveUp();
            }
            board();
            end(seat -> seats.get(seat).read.sendAgain(seats.get(seat).command, false));
        });
    }

    private void board() {
        List<Seat> taken = new ArrayList<>();
        for (SharedRead read : queue.board()) {
            Command command = read.command();
            if (command != null) {
                taken.add(new Seat(read, command));
            }
        }
        seats = taken;
    }

    private void depart(Wire wire) {
        board();
        if (seats.isEmpty()) {
            end(seat -> {});
            return;
        }
        List<Command> commands = new ArrayList<>(seats.size() + 2);
        commands.add(sharing.source.dialect().begin(Characteristics.READING));
        seats.forEach(seat -> commands.add(seat.command));
        commands.add(Controls.commit(Controls::unwatched));
        departed = System.nanoTime();
        synchronized (this) {
            out = true;
        }
        lease.board(wire, commands, Flight.Purpose.WORK, (succeeded, failure) -> landed(wire, succeeded - 1, failure))
                .depart();
    }

    /** @param answered how many reads succeeded */
    private void landed(Wire wire, int answered, @Nullable Throwable failure) {
        synchronized (this) {
            out = false;
            if (deserted != null) {
                deserted.dispose();
            }
        }
        if (failure == null) {
            end(seat -> seats.get(seat).read.deliver(seats.get(seat).command));
            return;
        }
        // The read that failed runs alone, to get an error that is surely its own.
        boolean byARead =
                answered >= 0 && answered < seats.size() && !lease.isBroken() && !Failures.endsTransaction(failure);
        IntConsumer outcome = index -> {
            Seat seat = seats.get(index);
            if (byARead && index < answered) {
                seat.read.deliver(seat.command);
            } else {
                seat.read.sendAgain(seat.command, byARead && index > answered);
            }
        };
        rollBack(wire, () -> end(outcome));
    }

    private void rollBack(Wire wire, Runnable then) {
        if (lease.isBroken()) {
            then.run();
            return;
        }
        lease.board(
                        wire,
                        List.of(Controls.rollback(Controls::unwatched)),
                        Flight.Purpose.ROLLBACK,
                        (succeeded, failure) -> {
                            if (failure != null) {
                                lease.sever();
                            }
                            then.run();
                        })
                .depart();
    }

    /** What the outcomes set off waits until all have been delivered, and so shares the next flight. */
    private void end(IntConsumer outcome) {
        lease.release(() -> Stack.callOut(
                this,
                () -> {
                    queue.ended(this);
                    IntStream.range(0, seats.size()).forEach(outcome);
                },
                fatal -> Crashes.report(Context.empty(), fatal)));
    }

    /** Nothing shows which read is slow, as the server answers only at the end. So each goes again, alone. */
    void leaveIfOverdue() {
        synchronized (this) {
            if (!out
                    || deserted != null
                    || sharing.beyondARoundTrip(System.nanoTime() - departed) < sharing.overdueNanos()) {
                return;
            }
            deserted = Timers.after(DESERTED_MILLIS, this::closeIfOut);
        }
        seats.forEach(seat -> seat.read.record.suspect());
        seats.forEach(seat -> seat.read.sendAgain(seat.command, false));
        queue.ended(this);
    }

    private synchronized void closeIfOut() {
        if (out) {
            lease.sever();
        }
    }
}
