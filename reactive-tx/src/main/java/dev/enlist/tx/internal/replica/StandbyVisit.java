package dev.enlist.tx.internal.replica;

import dev.enlist.tx.internal.connection.Lease;
import dev.enlist.tx.internal.support.Timers;
import io.r2dbc.spi.Connection;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import reactor.core.Disposable;
import reactor.util.context.ContextView;

/**
 * One read's try at one standby: borrow a connection, and check that the standby has replayed far enough. Each step has
 * a time limit.
 */
final class StandbyVisit {

    private static final long POLL_MILLIS = 5;

    private final Standby standby;
    private final RequiredPosition demand;
    private final Lease lease;
    private final long patienceMillis;
    private final long catchUpNanos;
    private final Consumer<@Nullable Connection> outcome;

    /**
     * Prepares a visit, which {@link #start} begins.
     *
     * @param outcome gets the connection, or null if the read must go elsewhere
     */
    StandbyVisit(
            Standby standby,
            RequiredPosition demand,
            ContextView context,
            long patienceMillis,
            long catchUpNanos,
            Consumer<@Nullable Connection> outcome) {
        this.standby = standby;
        this.demand = demand;
        this.lease = new Lease(standby.source, context, null, null);
        this.patienceMillis = patienceMillis;
        this.catchUpNanos = catchUpNanos;
        this.outcome = outcome;
    }

    void start() {
        Step borrowing = new Step("lent no connection", () -> {
            lease.leaveQueue();
            outcome.accept(null);
        });
        lease.acquire(failure -> {
            if (!borrowing.end()) {
                if (failure == null) {
                    standby.endRest();
                }
                lease.release(() -> {});
            } else if (failure != null) {
                standby.failed(failure);
                leave();
            } else if (standby.isKnownToMeet(demand, lease.connection())) {
                outcome.accept(lease.handOut());
            } else {
                ask(System.nanoTime() + catchUpNanos);
            }
        });
    }

    private void ask(long until) {
        Step asking = new Step("gave no answer", this::discard);
        standby.ask(lease.connection())
                .subscribe(
                        replayed -> {
                            if (asking.end()) {
                                decide(demand.unmetAt(replayed), until);
                            }
                        },
                        failure -> {
                            if (asking.end()) {
                                standby.failed(failure);
                                discard();
                            }
                        });
    }

    private void decide(@Nullable Lsn lacking, long until) {
        if (lacking == null) {
            outcome.accept(lease.handOut());
        } else if (System.nanoTime() - until < 0) {
            Timers.after(POLL_MILLIS, () -> ask(until));
        } else {
            if (catchUpNanos > 0) {
                standby.missed(lacking);
            }
            leave();
        }
    }

    private void discard() {
        lease.sever();
        leave();
    }

    private void leave() {
        lease.release(() -> {});
        outcome.accept(null);
    }

    /** A race between an answer and a timer, in which the loser does nothing. */
    private final class Step {

        private final AtomicBoolean ended = new AtomicBoolean();
        private final Disposable timer;

        Step(String lapse, Runnable overdue) {
            timer = Timers.after(patienceMillis, () -> {
                if (!ended.getAndSet(true)) {
                    standby.failed(new TimeoutException("It " + lapse + " within " + patienceMillis + " ms."));
                    overdue.run();
                }
            });
        }

        boolean end() {
            timer.dispose();
            return !ended.getAndSet(true);
        }
    }
}
