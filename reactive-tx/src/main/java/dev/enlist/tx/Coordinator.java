package dev.enlist.tx;

import dev.enlist.tx.internal.twophase.Coordination;
import dev.enlist.tx.internal.twophase.Gid;
import dev.enlist.tx.internal.twophase.ParticipantDatabase;
import io.r2dbc.spi.ConnectionFactory;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/**
 * Commits one transaction on several PostgreSQL databases by two-phase commit, and finishes what a crash has left. Give
 * it to {@link TransactionScope#distributed}.
 *
 * <p>By default it is named "default" and keeps a decision for at least 10 minutes. Its state is in two tables of the
 * decision database, so any number of application instances may each build one. It is thread-safe and holds no
 * connection between calls.
 *
 * <p>With a synchronous standby, no participant is told to commit before the standby has the decision. A copy of the
 * decision database has the same identity as the original, so it must never recover the original's participants.
 *
 * <p>Do not implement this interface: only what {@link #builder} makes is accepted, and later releases may add methods.
 */
public interface Coordinator {

    /** Starts a coordinator's configuration. */
    static Builder builder() {
        return new Builder();
    }

    /**
     * Subscribing creates the coordinator's tables in the decision database, unless they exist. Instances may do so at
     * the same time. Cancelling leaves both tables or neither.
     */
    Mono<Void> initialize();

    /**
     * Subscribing commits or rolls back each transaction that this coordinator has left prepared, as its decision says,
     * and prunes decisions that are no longer needed. It is safe at any time, from any instance, and so is cancelling.
     * A participant that cannot be reached is named in the report; only a decision database that cannot be read is an
     * error.
     *
     * <p>For each prepared transaction it tries to insert an abort row under the decision's key. If it finds a commit
     * row, it commits. If the insert succeeds or finds an abort row, it rolls back. If the insert waits for more than
     * 2 s, the coordinator is alive, and the transaction is left and reported.
     *
     * <p>A decision is pruned once its time has passed and every database that it names has been seen to hold nothing
     * of it. An instance that lacks one of those participants, or has another database under its name, leaves it.
     * Recovery connects beneath the pools, whose own connections may all be waiting for a prepared transaction's locks.
     */
    Mono<RecoveryReport> recover();

    /**
     * Subscribing lists this coordinator's prepared transactions, oldest first, and changes nothing. Commits under way
     * appear briefly. If a participant cannot be reached, its error follows the others' items. Cancelling is safe at
     * any time.
     */
    Flux<InDoubtTransaction> inDoubt();

    /** Collects a coordinator's databases. Names are stored with transactions, so keep them across releases. */
    final class Builder {

        private final List<ParticipantDatabase> sites = new ArrayList<>();
        private @Nullable ParticipantDatabase decisions;
        private String name = "default";
        private Duration retention = Duration.ofMinutes(10);

        private Builder() {}

        /**
         * Names the coordinator, in up to 40 letters, digits, '_', '-' and '.'. Coordinators that share a decision
         * table and a name recover each other's transactions; with different tables or names they never do.
         */
        public Builder name(String coordinatorName) {
            name = Gid.checked(coordinatorName, "coordinator", Gid.MAX_COORDINATOR);
            return this;
        }

        /** Sets the database that keeps the decisions. It is a participant too, and the one that need not prepare. */
        public Builder decisionsIn(String participantName, ConnectionFactory factory) {
            if (decisions != null) {
                throw new IllegalStateException("Decisions are already kept in \"" + decisions.name()
                        + "\". Add other databases with participant(name, factory).");
            }
            decisions = add(participantName, factory);
            return this;
        }

        /**
         * Adds a database, by the factory that its statements use. The name has up to 63 letters, digits, '_', '-' and
         * '.'.
         */
        public Builder participant(String participantName, ConnectionFactory factory) {
            add(participantName, factory);
            return this;
        }

        /**
         * Sets the least time for which a decision is kept, even when every participant is done. A commit whose reply
         * was lost can be reported as rolled back only within this time.
         */
        public Builder keepDecisionsFor(Duration time) {
            if (time.isNegative() || time.compareTo(Duration.ofDays(36_500)) > 0) {
                throw new IllegalArgumentException(
                        "keepDecisionsFor must be between zero and 100 years, but was " + time + ".");
            }
            retention = time;
            return this;
        }

        /** Makes the coordinator, without connecting. */
        public Coordinator build() {
            if (decisions == null) {
                throw new IllegalStateException(
                        "A coordinator needs a database for its decisions. Call decisionsIn(name, factory).");
            }
            return new Coordination(name, decisions, List.copyOf(sites), retention);
        }

        private ParticipantDatabase add(String participantName, ConnectionFactory factory) {
            ParticipantDatabase added =
                    ParticipantDatabase.of(participantName, Objects.requireNonNull(factory, "factory"));
            for (ParticipantDatabase site : sites) {
                boolean sameName = site.name().equals(added.name());
                boolean sameFactory = site.source().isSameAs(added.source());
                if (sameName && sameFactory) {
                    return site;
                }
                if (sameName || sameFactory) {
                    throw new IllegalArgumentException("The participants \"" + site.name() + "\" and \"" + added.name()
                            + "\" share a " + (sameName ? "name" : "factory") + ". Give each factory one name of its"
                            + " own.");
                }
            }
            sites.add(added);
            return added;
        }
    }
}
