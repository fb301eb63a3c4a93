package dev.enlist.outbox.internal;

import dev.enlist.tx.SqlFailure;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import reactor.util.Logger;
import reactor.util.Loggers;

/** What a worker tells its operators. It never shows a payload or a key. */
final class WorkerLog {

    static final Logger LOG = Loggers.getLogger("dev.enlist.outbox");

    private static final long REMINDER_NANOS = Duration.ofMinutes(1).toNanos();

    /** The SQLSTATEs for a missing table, function and schema. */
    private static final Set<String> MISSING = Set.of("42P01", "42883", "3F000");

    private final Table table;

    // Only the one round that is out touches these.
    private boolean failing;
    private long warnedAt;

    WorkerLog(Table table) {
        this.table = table;
    }

    void attemptFailed(Claim claim, Throwable failure) {
        LOG.warn("In " + table + ", " + claim + " has failed.", failure);
    }

    void roundSucceeded(List<Change> changes, List<Change.Outcome> outcomes) {
        if (failing) {
            failing = false;
            LOG.info("The worker can use {} again.", table);
        }
        for (int i = 0; i < changes.size(); i++) {
            Change change = changes.get(i);
            if (change.dead() && outcomes.get(i) == Change.Outcome.WRITTEN) {
                LOG.error(
                        "In {}, message {} (topic \"{}\") is dead after {} attempts{}. Use Outbox.redrive or discard. {}",
                        table,
                        change.claim().id(),
                        change.claim().topic(),
                        change.attempts(),
                        change.claim().ordered() ? ", and holds up the later messages of its key" : "",
                        change.error());
            }
        }
    }

    void roundFailed(Throwable failure) {
        long now = System.nanoTime();
        if (!failing || now - warnedAt > REMINDER_NANOS) {
            failing = true;
            warnedAt = now;
            boolean missing = SqlFailure.of(failure)
                    .filter(it -> MISSING.contains(it.sqlState()))
                    .isPresent();
            LOG.warn(
                    "The worker cannot use " + table + ", and keeps trying."
                            + (missing ? " Create the tables with Outbox.initialize() or Outbox.schema()." : ""),
                    failure);
        }
    }
}
