package dev.enlist.spring.internal;

import static dev.enlist.spring.internal.EnlistProperties.set;

import dev.enlist.outbox.Outbox;
import dev.enlist.outbox.Worker;
import dev.enlist.sql.Database;
import java.time.Duration;
import java.time.temporal.ChronoUnit;
import org.jspecify.annotations.Nullable;
import org.springframework.boot.context.properties.ConfigurationProperties;
import org.springframework.boot.context.properties.bind.DefaultValue;
import org.springframework.boot.context.properties.source.InvalidConfigurationPropertyValueException;
import org.springframework.boot.convert.DurationUnit;

/**
 * The {@code enlist.outbox.*} properties.
 *
 * @param table Table of the Outbox bean, with or without its schema.
 * @param createTables Whether to create the tables of each Outbox and Once bean at start, unless they exist.
 * @param concurrency Most handlers that run at once in this instance.
 * @param lease How long a dead or frozen instance keeps its messages, in seconds unless a unit is given.
 * @param maxAttempts Most attempts at a message before it is dead, counting the first.
 * @param firstBackoff Wait after a message's first failure, in milliseconds unless a unit is given. It doubles with each
 *     attempt.
 * @param maxBackoff Longest wait after a failure, in milliseconds unless a unit is given.
 * @param shutdownGrace How long running handlers may go on when the application stops, in seconds unless a unit is
 *     given. It must be less than spring.lifecycle.timeout-per-shutdown-phase. Unset, it is two thirds of that.
 */
@ConfigurationProperties("enlist.outbox")
public record OutboxProperties(
        @DefaultValue("enlist_outbox") String table,
        @DefaultValue("true") boolean createTables,
        @DefaultValue Working worker,
        @DefaultValue("8") int concurrency,

        @DurationUnit(ChronoUnit.SECONDS) @DefaultValue("30s")
        Duration lease,

        @DefaultValue("20") int maxAttempts,
        @DefaultValue("1s") Duration firstBackoff,
        @DefaultValue("10m") Duration maxBackoff,
        @DurationUnit(ChronoUnit.SECONDS) @Nullable Duration shutdownGrace) {

    /**
     * The worker.
     *
     * @param enabled Whether this instance runs its OutboxHandler methods. If not, it only sends messages.
     */
    public record Working(@DefaultValue("true") boolean enabled) {}

    public Outbox toOutbox(Database database) {
        return set(Outbox.of(database), "outbox.table", table, Outbox::table);
    }

    Worker toWorker(Outbox outbox) {
        Worker it = set(outbox.worker(), "outbox.concurrency", concurrency, Worker::concurrency);
        it = set(it, "outbox.lease", lease, Worker::lease);
        it = set(it, "outbox.max-attempts", maxAttempts, Worker::maxAttempts);
        // In two steps, so that a refusal names the right property.
        it = set(it, "outbox.first-backoff", firstBackoff, (before, first) -> before.backoff(first, first));
        return set(it, "outbox.max-backoff", maxBackoff, (before, most) -> before.backoff(firstBackoff, most));
    }

    /** Spring goes on to close the pool after its timeout, so the grace period must leave time to hand messages back. */
    Duration graceWithin(Duration phaseTimeout) {
        if (shutdownGrace == null) {
            return phaseTimeout.isNegative()
                    ? Duration.ZERO
                    : phaseTimeout.multipliedBy(2).dividedBy(3);
        }
        if (shutdownGrace.isNegative() || (!shutdownGrace.isZero() && shutdownGrace.compareTo(phaseTimeout) >= 0)) {
            throw new InvalidConfigurationPropertyValueException(
                    "enlist.outbox.shutdown-grace",
                    shutdownGrace,
                    "It must be at least 0, and less than spring.lifecycle.timeout-per-shutdown-phase, which is "
                            + phaseTimeout + ". Leave a few seconds between them, for handing messages back.");
        }
        return shutdownGrace;
    }
}
