package dev.enlist.tx.internal.state;

import dev.enlist.tx.CommitUnknownException;
import dev.enlist.tx.TransactionException;
import dev.enlist.tx.internal.connection.UnreplicatedCommit;
import dev.enlist.tx.internal.failure.Failures;
import dev.enlist.tx.spi.wire.Command;
import dev.enlist.tx.spi.wire.Control;
import io.r2dbc.spi.R2dbcException;
import io.r2dbc.spi.R2dbcRollbackException;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Turns the answer to a flight into each command's outcome, and dooms the frames that have failed. */
public final class FlightOutcomes {

    private FlightOutcomes() {}

    /**
     * Records each command's outcome, and returns whether anything failed. Called with the transaction's lock held,
     * before any outcome is delivered.
     */
    static boolean settle(Tx tx, List<QueuedCommand> flight, int succeeded, @Nullable Throwable failure) {
        boolean failed = failure != null;
        for (int i = 0; i < flight.size(); i++) {
            QueuedCommand queued = flight.get(i);
            Throwable local = queued.command.localFailure();
            if (local != null) {
                failed = true;
                queued.frame.doom(local, queued);
            }
            if (i < succeeded || failure == null) {
                // A statement whose frame is doomed may have had rows discarded, so it must not be reported as a
                // success.
                boolean asIs = local != null || queued.isControl() || queued.isDeferred();
                queued.settle(asIs ? local : queued.frame.refusal(true, queued.command));
                continue;
            }
            if (i == succeeded) {
                (Failures.endsTransaction(failure) ? tx.root : queued.frame).doom(failure, queued);
            } else if (!queued.frame.isDoomed()) {
                queued.frame.doom(failure, false);
            }
            if (queued.is(Control.Kind.COMMIT) && !tx.options.readOnly() && isUnanswered(queued.command, failure)) {
                queued.settle(unknownCommit(failure));
            } else if (i == succeeded) {
                queued.settle(local != null ? local : failure);
            } else {
                queued.refuse();
            }
        }
        if (failure != null && succeeded == flight.size()) {
            tx.root.doom(failure, false);
        }
        return failed;
    }

    /**
     * Whether the outcome of a COMMIT is unknown: the server may have seen it, and the failure is not the server's
     * refusal to commit.
     */
    public static boolean isUnanswered(Command commit, Throwable failure) {
        if (!commit.wasSent() || failure instanceof TransactionException) {
            return false;
        }
        return !(failure instanceof R2dbcException sql)
                || Failures.isConnectionLoss(sql)
                || "40003".equals(sql.getSqlState())
                // MariaDB says only that the COMMIT was interrupted, and not how far it had come.
                || "70100".equals(sql.getSqlState())
                || (sql.getSqlState() == null && !(sql instanceof R2dbcRollbackException));
    }

    static CommitUnknownException unknownCommit(Throwable failure) {
        if (failure instanceof UnreplicatedCommit) {
            return new CommitUnknownException(
                    "The transaction has committed on the primary, but its synchronous standby may not have it, so a"
                            + " failover could still lose it. Do not run it again; check the standby.",
                    failure);
        }
        return new CommitUnknownException(
                "COMMIT was sent and no answer came, so the transaction may or may not have committed. Check its"
                        + " effects before running it again, or use verifyCommit() on the scope.",
                failure);
    }
}
