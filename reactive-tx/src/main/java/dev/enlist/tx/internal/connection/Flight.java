package dev.enlist.tx.internal.connection;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.internal.failure.Failures;
import dev.enlist.tx.internal.failure.Notes;
import dev.enlist.tx.internal.failure.StatementNote;
import dev.enlist.tx.internal.support.Timers;
import dev.enlist.tx.spi.wire.Command;
import dev.enlist.tx.spi.wire.Wire;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import reactor.core.Disposable;
import reactor.core.publisher.Mono;

/** Commands that have been sent together on a wire, and the logic to stop them. A flight lands exactly once. */
public final class Flight implements Wire.Landing {

    /**
     * The wait before the first cancel request. Most statements end within it, and a cancel request needs a connection
     * of its own.
     */
    private static final long GRACE_MILLIS = 100;

    /** A cancel request that arrives between two statements is ignored, so it is repeated. */
    private static final long REPEAT_MILLIS = 400;

    private static final int TRIES_BEFORE_CLOSING = 3;

    /** The time within which a flight that is being stopped has landed, or has had its connection closed. */
    public static final long LONGEST_STOP_MILLIS = 3 * GRACE_MILLIS + TRIES_BEFORE_CLOSING * REPEAT_MILLIS;

    /** The time after which a flight that is being stopped sends its cancel request, even if it is being inspected. */
    public static final long LONGEST_INSPECTION_MILLIS = GRACE_MILLIS + REPEAT_MILLIS;

    /** How many different statements a description names. */
    private static final int MOST_NAMED = 3;

    public enum Purpose {
        WORK,
        /**
         * The last command commits, so success must mean all the durability that the server is configured to promise.
         */
        COMMIT,
        /** There is nothing to cancel, but the connection is closed unless the answer comes soon. */
        ROLLBACK
    }

    private enum Stage {
        OUT,
        /**
         * The server has answered. The flight lands once no cancel request is under way, as such a request would hit
         * whatever is sent next.
         */
        ANSWERED,
        /**
         * A commit succeeded after a cancel request, and the server is being asked whether it has a synchronous
         * standby.
         */
        CHECKING,
        CHECKED,
        LANDED
    }

    private enum Stop {
        NOT_ASKED,
        BY_CANCELLING,
        BY_CANCELLING_OR_CLOSING
    }

    private enum CancelRequest {
        NONE_SENT,
        UNDER_WAY,
        ENDED
    }

    private enum Inspection {
        NONE,
        UNDER_WAY,
        DELAYS_CANCEL,
        OVER
    }

    private final Lease lease;
    private final Wire wire;
    private final List<Command> commands;
    private final Purpose purpose;
    private final Wire.Landing landing;

    @GuardedBy("this")
    private Stage stage = Stage.OUT;

    @GuardedBy("this")
    private Stop stop = Stop.NOT_ASKED;

    @GuardedBy("this")
    private CancelRequest cancelRequest = CancelRequest.NONE_SENT;

    @GuardedBy("this")
    private Inspection inspection = Inspection.NONE;

    @GuardedBy("this")
    private @Nullable Throwable noted;

    @GuardedBy("this")
    private int tries;

    @GuardedBy("this")
    private int succeeded;

    @GuardedBy("this")
    private @Nullable Throwable failure;

    @GuardedBy("this")
    private @Nullable Throwable reason;

    /**
     * Whether rows are being dropped that a subscriber still wants, so that the server's success must be reported as a
     * failure.
     */
    @GuardedBy("this")
    private boolean truncated;

    @GuardedBy("this")
    private @Nullable Disposable timer;

    @GuardedBy("this")
    private @Nullable Map<Class<?>, Disposable> watches;

    Flight(Lease lease, Wire wire, List<Command> commands, Purpose purpose, Wire.Landing landing) {
        this.lease = lease;
        this.wire = wire;
        this.commands = commands;
        this.purpose = purpose;
        this.landing = landing;
    }

    public Purpose purpose() {
        return purpose;
    }

    public List<Command> commands() {
        return commands;
    }

    boolean isPipelined() {
        return wire.pipelines();
    }

    /** Whether the flight waits for a subscriber that is behind, and not for the server. */
    public boolean isPaused() {
        return commands.stream().anyMatch(Command::isPaused);
    }

    @Nullable
    Command lastOfTheUsers() {
        for (int i = commands.size() - 1; i >= 0; i--) {
            if (Notes.isUsers(commands.get(i))) {
                return commands.get(i);
            }
        }
        return null;
    }

    /** Names the user's statements in the flight, or else its last command. The server does not say which it is at. */
    public String describe() {
        List<Command> users = commands.stream().filter(Notes::isUsers).toList();
        if (users.size() <= 1) {
            return Notes.statement(users.isEmpty() ? commands.get(commands.size() - 1) : users.get(0));
        }
        Set<String> seen = new HashSet<>();
        List<String> names = users.stream()
                .filter(command -> seen.add(command.sql()))
                .limit(MOST_NAMED + 1)
                .map(Notes::statement)
                .toList();
        return users.size() + " statements that were sent together: "
                + String.join(", ", names.subList(0, Math.min(names.size(), MOST_NAMED)))
                + (names.size() > MOST_NAMED ? " and others" : "");
    }

    /** Has the note on the statement that fails, as when it is cancelled, copied to the given error. */
    public synchronized void noteFailureOn(Throwable error) {
        noted = error;
    }

    /**
     * Keeps the first cancel request back until {@link #inspected}, but not beyond the time of the second. Meanwhile
     * the server can be asked what the statement is waiting for.
     */
    public synchronized void inspect() {
        inspection = inspection == Inspection.NONE ? Inspection.UNDER_WAY : inspection;
    }

    /** Ends {@link #inspect}. */
    public void inspected() {
        Mono<Void> request;
        synchronized (this) {
            request = inspection == Inspection.DELAYS_CANCEL ? nextCancelRequest() : null;
            inspection = Inspection.OVER;
        }
        send(request);
    }

    /** Whether the server has neither answered nor been asked to cancel. */
    public synchronized boolean isUndisturbed() {
        return stage == Stage.OUT && cancelRequest == CancelRequest.NONE_SENT;
    }

    public void depart() {
        lease.usage.departed(this);
        wire.send(commands, this);
        if (purpose == Purpose.ROLLBACK) {
            stop(true);
        } else {
            lease.departed(wire, this);
        }
    }

    /**
     * Cancels the statement on the server after a grace period. With {@code thenClose}, also closes the connection if
     * the server stays silent.
     */
    public synchronized void stop(boolean thenClose) {
        if (stop == Stop.NOT_ASKED && stage != Stage.LANDED) {
            endWatches();
            after(GRACE_MILLIS, this::tick);
        }
        if (stop != Stop.BY_CANCELLING_OR_CLOSING) {
            stop = thenClose ? Stop.BY_CANCELLING_OR_CLOSING : Stop.BY_CANCELLING;
        }
    }

    /** Stops the statement, which then fails with the reason instead of the server's "cancelled". */
    public synchronized void stopBecause(Throwable why) {
        reason = why;
        stop(false);
    }

    /**
     * Abandons all the commands and stops them with the given error, closing the connection if the server stays silent.
     * Returns false if the flight has already landed.
     */
    public boolean abandon(Throwable why) {
        boolean streams = commands.stream().anyMatch(Command::mayPause);
        synchronized (this) {
            if (stage == Stage.LANDED) {
                return false;
            }
            reason = why;
            truncated = streams;
        }
        commands.forEach(Command::abandon);
        stop(true);
        return true;
    }

    void bufferRemainingRows(int limit) {
        commands.forEach(command -> command.bufferRemainingRows(limit));
    }

    /** Whether the flight has landed, or is paused for a subscriber that has taken nothing since the last call. */
    boolean isIdle() {
        return hasLanded() || commands.stream().anyMatch(Command::isStalled);
    }

    synchronized boolean hasLanded() {
        return stage == Stage.LANDED;
    }

    /**
     * Runs the task after the delay unless the flight has landed or is being stopped. The task replaces any earlier one
     * of the same watch.
     */
    public synchronized void watch(Class<?> watch, long millis, Runnable task) {
        if (stop == Stop.NOT_ASKED && stage != Stage.LANDED) {
            watches = watches != null ? watches : new HashMap<>(4);
            Disposable earlier = watches.put(watch, Timers.after(millis, task));
            if (earlier != null) {
                earlier.dispose();
            }
        }
    }

    @GuardedBy("this")
    private void endWatches() {
        if (watches != null) {
            watches.values().forEach(Disposable::dispose);
            watches = null;
        }
    }

    @GuardedBy("this")
    private void after(long millis, Runnable task) {
        if (timer != null) {
            timer.dispose();
        }
        timer = Timers.after(millis, task);
    }

    private void tick() {
        boolean giveUp;
        Mono<Void> request = null;
        synchronized (this) {
            if (stage == Stage.LANDED) {
                return;
            }
            giveUp = stop == Stop.BY_CANCELLING_OR_CLOSING && ++tries > TRIES_BEFORE_CLOSING;
            if (giveUp) {
                if (wire.pipelines()) {
                    // Close the socket first. Otherwise another thread could land the flight and report a command as
                    // never sent while it is still being encoded.
                    wire.sever();
                }
                endCancelRequest();
                var unused = answer(
                        succeeded,
                        Failures.connectionLost("The server did not answer in time, so the connection was closed."));
            } else {
                if (inspection == Inspection.UNDER_WAY) {
                    inspection = Inspection.DELAYS_CANCEL;
                } else {
                    inspection = Inspection.OVER;
                    request = nextCancelRequest();
                }
                after(REPEAT_MILLIS, this::tick);
            }
        }
        if (giveUp) {
            lease.sever();
            tryLand();
        }
        send(request);
    }

    @GuardedBy("this")
    private @Nullable Mono<Void> nextCancelRequest() {
        if (stage != Stage.OUT || cancelRequest == CancelRequest.UNDER_WAY || purpose == Purpose.ROLLBACK) {
            return null;
        }
        Mono<Void> request = lease.cancelStatement();
        cancelRequest = request == null ? cancelRequest : CancelRequest.UNDER_WAY;
        return request;
    }

    private void send(@Nullable Mono<Void> request) {
        if (request != null) {
            // A cancel request that has failed may still reach the server, and must not hit the next borrower.
            request.doOnError(error -> lease.taintByCancelRequest())
                    .onErrorComplete()
                    .subscribe(null, null, () -> {
                        endCancelRequest();
                        tryLand();
                    });
        }
    }

    private synchronized void endCancelRequest() {
        cancelRequest = cancelRequest == CancelRequest.UNDER_WAY ? CancelRequest.ENDED : cancelRequest;
    }

    @Override
    public void landed(int count, @Nullable Throwable error) {
        boolean lost = error != null && Failures.isConnectionLoss(error);
        if (answer(count, error != null && lost ? lease.explain(error) : error)) {
            if (lost) {
                lease.sever();
            }
            tryLand();
        }
    }

    /** Records the flight's answer. Returns false if there is an answer already. */
    private synchronized boolean answer(int count, @Nullable Throwable error) {
        if (stage != Stage.OUT && stage != Stage.CHECKING) {
            return false;
        }
        stage = stage == Stage.OUT ? Stage.ANSWERED : Stage.CHECKED;
        boolean stopped = error == null ? truncated : Failures.is(error, SqlFailure.Kind.STATEMENT_CANCELLED);
        succeeded = truncated ? 0 : count;
        failure = reason != null && stopped ? reason : error;
        Throwable reported = noted != null ? noted : failure;
        if (error != null && reported != null && reported != error) {
            StatementNote.copy(error, reported);
        }
        return true;
    }

    private void tryLand() {
        boolean check;
        int count;
        Throwable outcome;
        synchronized (this) {
            if ((stage != Stage.ANSWERED && stage != Stage.CHECKED) || cancelRequest == CancelRequest.UNDER_WAY) {
                return;
            }
            count = succeeded;
            outcome = failure;
            check = purpose == Purpose.COMMIT
                    && stage == Stage.ANSWERED
                    && cancelRequest == CancelRequest.ENDED
                    && outcome == null;
            stage = check ? Stage.CHECKING : Stage.LANDED;
            endWatches();
            if (check) {
                succeeded = commands.size() - 1;
                tries = 0;
            } else if (timer != null) {
                timer.dispose();
            }
        }
        if (check) {
            checkCommit();
            return;
        }
        for (int i = 0; i < commands.size(); i++) {
            if (commands.get(i).taintsConnection()) {
                lease.taint();
            }
        }
        try {
            lease.usage.landed(this, outcome);
        } finally {
            landing.landed(count, outcome);
        }
    }

    /**
     * Turns a commit's success into {@link UnreplicatedCommit} if the server may have a synchronous standby. A cancel
     * request ends the wait for that standby, and the server then reports success all the same.
     */
    private void checkCommit() {
        int all = commands.size();
        lease.waitsForStandby()
                .onErrorReturn(true)
                .subscribe(waits -> landed(waits ? all - 1 : all, waits ? new UnreplicatedCommit() : null));
    }
}
