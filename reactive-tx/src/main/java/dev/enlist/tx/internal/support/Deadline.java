package dev.enlist.tx.internal.support;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import reactor.core.Disposable;
import reactor.core.scheduler.Schedulers;

/**
 * A timer that is cheap when it does not fire, as nearly all transactions end long before their deadline. A distant
 * deadline is only a node in a list; a periodic sweep gives it a real timer when it draws near. A real timer
 * from the start costs about thirty times as much, because setting it wakes the scheduler's thread.
 */
public final class Deadline {

    public static final long NEVER = Long.MAX_VALUE;

    private static final long SWEEP_MILLIS = 500;
    private static final long NEAR_NANOS = TimeUnit.MILLISECONDS.toNanos(2 * SWEEP_MILLIS);
    private static final Executor SWEEPER =
            CompletableFuture.delayedExecutor(SWEEP_MILLIS, TimeUnit.MILLISECONDS, Runnable::run);

    /** The head of the circular list of distant deadlines, and the lock for all mutable state here. */
    private static final Deadline DISTANT = new Deadline(0, () -> {});

    private static boolean sweepDue;

    private final long at;
    private final Runnable onExpiry;
    private Deadline previous = this;
    private Deadline next = this;
    private @Nullable Disposable timer;
    private boolean over;

    private Deadline(long at, Runnable onExpiry) {
        this.at = at;
        this.onExpiry = onExpiry;
    }

    /**
     * The moment at which a timeout that starts now expires, on Reactor's clock. A timeout of {@link #NEVER} gives
     * {@link #NEVER}.
     */
    public static long expiry(long timeoutNanos) {
        return timeoutNanos == NEVER ? NEVER : now() + timeoutNanos;
    }

    private static long now() {
        return Schedulers.parallel().now(TimeUnit.NANOSECONDS);
    }

    public static Deadline start(long at, Runnable onExpiry) {
        Deadline deadline = new Deadline(at, onExpiry);
        if (at == NEVER) {
            return deadline;
        }
        long now = now();
        boolean virtualClock = Math.abs(now - System.nanoTime()) > NEAR_NANOS;
        if (at - now <= NEAR_NANOS || virtualClock) {
            Stack.run(() -> deadline.schedule(at - now()));
            return deadline;
        }
        boolean swept;
        synchronized (DISTANT) {
            deadline.previous = DISTANT.previous;
            deadline.next = DISTANT;
            DISTANT.previous.next = deadline;
            DISTANT.previous = deadline;
            swept = sweepDue;
        }
        if (!swept) {
            Stack.run(Deadline::startSweeping);
        }
        return deadline;
    }

    private static void startSweeping() {
        synchronized (DISTANT) {
            if (sweepDue) {
                return;
            }
            sweepDue = true;
        }
        SWEEPER.execute(Deadline::sweep);
    }

    /** Cancels the deadline. Returns false if it has already expired or been cancelled. */
    public boolean cancel() {
        Disposable scheduled;
        synchronized (DISTANT) {
            if (over) {
                return false;
            }
            over = true;
            unlink();
            scheduled = timer;
        }
        if (scheduled != null) {
            Stack.run(scheduled::dispose);
        }
        return true;
    }

    private void schedule(long nanos) {
        Disposable scheduled = Schedulers.parallel().schedule(this::expire, Math.max(0, nanos), TimeUnit.NANOSECONDS);
        boolean late;
        synchronized (DISTANT) {
            timer = scheduled;
            late = over;
        }
        if (late) {
            scheduled.dispose();
        }
    }

    private void expire() {
        synchronized (DISTANT) {
            if (over) {
                return;
            }
            over = true;
        }
        onExpiry.run();
    }

    private void unlink() {
        previous.next = next;
        next.previous = previous;
        previous = this;
        next = this;
    }

    private static void sweep() {
        List<Deadline> near = new ArrayList<>();
        long now = System.nanoTime();
        boolean again;
        synchronized (DISTANT) {
            for (Deadline deadline = DISTANT.next; deadline != DISTANT; deadline = deadline.next) {
                if (deadline.at - now <= NEAR_NANOS) {
                    near.add(deadline);
                }
            }
            near.forEach(Deadline::unlink);
            again = DISTANT.next != DISTANT;
            sweepDue = again;
        }
        if (again) {
            SWEEPER.execute(Deadline::sweep);
        }
        near.forEach(deadline -> deadline.schedule(deadline.at - now));
    }
}
