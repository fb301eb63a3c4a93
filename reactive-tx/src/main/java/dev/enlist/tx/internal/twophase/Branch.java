package dev.enlist.tx.internal.twophase;

import dev.enlist.tx.TransactionException;
import dev.enlist.tx.internal.failure.Failures;
import dev.enlist.tx.internal.support.TextQueries;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.IsolationLevel;
import io.r2dbc.spi.R2dbcException;
import io.r2dbc.spi.R2dbcTransientResourceException;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/** The part of a transaction that is on one connection, on its way to being prepared. */
final class Branch {

    enum State {
        UNPREPARED,
        /** PREPARE has been sent and not answered. */
        UNCERTAIN,
        PREPARED
    }

    private static final String SURVEY = "select pg_backend_pid()::text, pg_current_xact_id_if_assigned()::xid::text,"
            + " current_setting('max_prepared_transactions'), " + ParticipantDatabase.FINGERPRINT;

    private record Survey(Backend backend, String slots, String fingerprint) {}

    private final ParticipantDatabase site;
    private volatile State state = State.UNPREPARED;
    private volatile @Nullable Survey survey;
    private volatile @Nullable Gid gid;

    Branch(ParticipantDatabase site) {
        this.site = site;
    }

    ParticipantDatabase site() {
        return site;
    }

    /**
     * Reads the process id, the transaction id and the server's details. The query also detects a failed transaction,
     * in which PREPARE would roll back without an error.
     */
    Mono<Void> survey(Connection connection) {
        return TextQueries.row(connection, SURVEY)
                .doOnNext(row -> survey = new Survey(new Backend(row.get(0), row.get(1)), row.get(2), row.get(3)))
                .then();
    }

    /**
     * Whether the survey found a transaction id. The server gives a transaction an id at its first write or row lock.
     */
    boolean hasWritten() {
        Survey known = survey;
        return known != null && !known.backend.xid().isEmpty();
    }

    void requirePreparable() {
        if (surveyed().slots.equals("0")) {
            throw new TransactionException("The participant \"" + site.name() + "\" has max_prepared_transactions = 0,"
                    + " so it cannot take part in a two-phase commit, and all is rolled back. Set"
                    + " max_prepared_transactions on that server, to max_connections or more, and restart it.");
        }
    }

    /**
     * Gives the branch its id. Only an {@link Intent} can make one, so no branch is prepared before its decision row is
     * written.
     */
    void assign(Intent intent, int number) {
        gid = intent.gid(site, number);
    }

    /** Sends PREPARE TRANSACTION, for a transaction that was begun with this level. */
    Mono<Void> prepare(Connection connection, @Nullable IsolationLevel isolation) {
        // The driver forgets a transaction's isolation level only when it ends a transaction itself. So after PREPARE,
        // it is made to roll back an empty one.
        boolean remembered = isolation != null && isolation.equals(connection.getTransactionIsolationLevel());
        state = State.UNCERTAIN;
        return TextQueries.run(connection, "PREPARE TRANSACTION '" + gid() + "'")
                .doOnSuccess(nothing -> state = State.PREPARED)
                .onErrorMap(R2dbcException.class, this::refused)
                .then(
                        remembered
                                ? TextQueries.run(connection, "BEGIN").thenEmpty(connection.rollbackTransaction())
                                : Mono.empty());
    }

    private Throwable refused(R2dbcException failure) {
        if (failure.getSqlState() != null && !Failures.isConnectionLoss(failure)) {
            state = State.UNPREPARED;
        }
        if (!CommitSteps.hasState(failure, "53200")) {
            return failure;
        }
        return new R2dbcTransientResourceException(
                "The participant \"" + site.name() + "\" has no room to prepare (" + failure.getMessage()
                        + "), with max_prepared_transactions = " + surveyed().slots + ". Raise that setting, and see"
                        + " that recover() runs.",
                failure.getSqlState(),
                failure);
    }

    /** Whether a PREPARE has been sent and not refused. */
    boolean mayBePrepared() {
        return state != State.UNPREPARED;
    }

    State state() {
        return state;
    }

    Gid gid() {
        return Objects.requireNonNull(gid);
    }

    Backend backend() {
        return surveyed().backend;
    }

    String label() {
        return site.label(surveyed().fingerprint);
    }

    private Survey surveyed() {
        return Objects.requireNonNull(survey);
    }
}
