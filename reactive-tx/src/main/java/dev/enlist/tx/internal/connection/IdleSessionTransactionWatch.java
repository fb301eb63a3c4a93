package dev.enlist.tx.internal.connection;

import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.internal.support.Timers;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/**
 * Finds a transaction that has its session's connection and does nothing with it, while other work waits for that
 * connection. The transaction may be waiting for that very work, a deadlock that nothing else can detect.
 */
final class IdleSessionTransactionWatch {

    private static final long PERIOD_MILLIS = 500;

    /** A transaction that merely calls another service must not be taken for a stuck one. */
    private static final int IDLE_PERIODS = 10;

    private final KeptConnection kept;
    private final AtomicBoolean running = new AtomicBoolean();

    IdleSessionTransactionWatch(KeptConnection kept) {
        this.kept = kept;
    }

    /** Starts watching, unless the watch is running. Called when work has to wait behind a transaction. */
    void start() {
        if (!running.getAndSet(true)) {
            checkLater(null, 0);
        }
    }

    private void checkLater(@Nullable Flight latest, int idle) {
        Timers.after(PERIOD_MILLIS, () -> check(latest, idle));
    }

    private void check(@Nullable Flight before, int idle) {
        Lease guest = kept.awaited();
        if (guest == null) {
            running.set(false);
            // A waiter that arrived just before the flag was cleared saw the watch as running, and did not start it.
            if (kept.awaited() != null) {
                start();
            }
            return;
        }
        Flight latest = guest.flight();
        int periods =
                guest.isForTransaction() && latest == before && (latest == null || latest.isIdle()) ? idle + 1 : 0;
        if (periods == IDLE_PERIODS) {
            kept.refuseWaiters(
                    guest.context.hasKey(Lease.BULK_WRITE_KEY)
                            ? IdleSessionTransactionWatch::behindBulkWrite
                            : IdleSessionTransactionWatch::violation);
        }
        checkLater(latest, periods % IDLE_PERIODS);
    }

    private static Throwable behindBulkWrite() {
        return new ScopeViolationException("A statement was not sent: a bulk write has its session's connection until"
                + " its source ends, has sent nothing for " + IDLE_PERIODS * PERIOD_MILLIS + " ms, and may be waiting"
                + " for this statement. If the source runs statements, put the source in suppress(), or the whole"
                + " bulk write in required().");
    }

    private static Throwable violation() {
        return new ScopeViolationException("A statement was not sent: a transaction has its session's connection, has"
                + " done nothing with it for " + IDLE_PERIODS * PERIOD_MILLIS + " ms, and may be waiting for this"
                + " statement. Run the statement inside that transaction, after it, or in suppress().");
    }
}
