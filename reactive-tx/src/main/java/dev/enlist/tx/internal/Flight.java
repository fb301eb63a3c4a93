package dev.enlist.tx.internal;

import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.spi.Command;
import dev.enlist.tx.spi.Failures;
import dev.enlist.tx.spi.Wire;
import io.r2dbc.spi.R2dbcNonTransientResourceException;
import java.util.List;
import org.jspecify.annotations.Nullable;
import reactor.core.Disposable;
import reactor.core.publisher.Mono;

/** Commands that are out on a wire, and the stopping of them. It lands exactly once. */
final class Flight implements Wire.Landing {

    /** Most statements end within this, and a cancel request costs a connection. */
    private static final long GRACE_MILLIS = 100;

    /** A cancel request that arrives between two statements is ignored, so it is repeated. */
    private static final long REPEAT_MILLIS = 400;

    private static final int TRIES_BEFORE_CLOSING = 3;

    private final Lease lease;
    private final Wire wire;
    private final List<Command> commands;
    private final Wire.Landing landing;

    private int urged;
    private int spoolLimit;
    private boolean bounded;
    private boolean commits;

    private boolean stopping;
    private boolean mayClose;
    private int tries;
    private boolean cancelling;
    private boolean cancelSent;
    private boolean checking;
    private boolean answered;
    private boolean landed;
    private int succeeded;
    private @Nullable Throwable failure;
    private @Nullable Throwable reason;
    private @Nullable Disposable timer;

    Flight(Lease lease, Wire wire, List<Command> commands, Wire.Landing landing) {
        this.lease = lease;
        this.wire = wire;
        this.commands = commands;
        this.landing = landing;
    }

    /** The first so many commands have work waiting behind them, so they may not pause. */
    void urgeOnDeparture(int count, int limit) {
        urged = count;
        spoolLimit = limit;
    }

    /** For a ROLLBACK: nothing to cancel, but the connection is closed unless the answer comes soon. */
    void boundOnDeparture() {
        bounded = true;
    }

    /** The last command makes writes last, so its success must mean all that the server is set to promise. */
    void endsInCommit() {
        commits = true;
    }

    void depart() {
        for (int i = 0; i < urged; i++) {
            commands.get(i).urge(spoolLimit);
        }
        wire.send(commands, this);
        if (bounded) {
            stop(true);
        } else if (lease.suspended != null && lease.source.dialect().isPostgres()) {
            LockWatch.start(lease, wire, this);
        }
    }

    /** Stops the statement on the server after a grace, and if allowed, closes a connection that stays silent. */
    synchronized void stop(boolean thenClose) {
        if (thenClose && !mayClose) {
            mayClose = true;
            tries = 0;
        }
        if (!stopping && !landed) {
            stopping = true;
            after(GRACE_MILLIS, this::tick);
        }
    }

    /** Stops the statement, which then fails with the reason instead of the server's "cancelled". */
    synchronized void stopBecause(Throwable why) {
        reason = why;
        stop(false);
    }

    /** Runs the task after the delay unless the flight has landed or is being stopped. */
    synchronized void watch(long millis, Runnable task) {
        if (!stopping && !landed) {
            after(millis, task);
        }
    }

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
            if (landed) {
                return;
            }
            giveUp = mayClose && ++tries > TRIES_BEFORE_CLOSING;
            if (!giveUp) {
                request = cancelling || answered || checking || bounded ? null : lease.cancelStatement();
                cancelling |= request != null;
                cancelSent |= request != null;
                after(REPEAT_MILLIS, this::tick);
            }
        }
        if (giveUp) {
            giveUp();
        } else if (request != null) {
            request.subscribe(null, error -> cancelEnded(false), () -> cancelEnded(true));
        }
    }

    private void cancelEnded(boolean delivered) {
        if (!delivered) {
            // It may yet arrive, and must not hit the next borrower.
            lease.taint();
        }
        synchronized (this) {
            cancelling = false;
        }
        tryLand();
    }

    private void giveUp() {
        synchronized (this) {
            cancelling = false;
            if (!answered) {
                answered = true;
                failure = new R2dbcNonTransientResourceException(
                        "The server did not answer in time, so the connection was closed.", "08006");
            }
        }
        lease.sever();
        tryLand();
    }

    @Override
    public void landed(int count, @Nullable Throwable reported) {
        boolean lost = reported != null && Failures.isConnectionLoss(reported);
        Throwable error = reported != null && lost ? lease.explain(reported) : reported;
        synchronized (this) {
            if (answered) {
                return;
            }
            answered = true;
            succeeded = count;
            failure = reason != null && error != null && isCancellation(error) ? reason : error;
        }
        if (lost) {
            lease.sever();
        }
        tryLand();
    }

    /** Not while a cancel request is under way: it would hit whatever is sent next. */
    private void tryLand() {
        boolean check;
        synchronized (this) {
            if (landed || !answered || cancelling) {
                return;
            }
            check = commits && cancelSent && failure == null && !checking;
            if (check) {
                checking = true;
                answered = false;
                succeeded = commands.size() - 1;
                tries = 0;
            } else {
                landed = true;
                if (timer != null) {
                    timer.dispose();
                }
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
        landing.landed(succeeded, failure);
    }

    /** A cancel request ends the wait for a synchronous standby, and the server then reports success all the same. */
    private void checkCommit() {
        int all = commands.size();
        lease.waitsForStandby()
                .onErrorReturn(true)
                .subscribe(waits -> landed(waits ? all - 1 : all, waits ? new UnreplicatedCommit() : null));
    }

    private static boolean isCancellation(Throwable error) {
        return SqlFailure.of(error)
                .filter(sql -> sql.kind() == SqlFailure.Kind.STATEMENT_CANCELLED)
                .isPresent();
    }
}
