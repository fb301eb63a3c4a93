package dev.enlist.tx.internal.twophase;

import dev.enlist.tx.CommitUnknownException;
import dev.enlist.tx.InDoubtTransaction.Decision;
import dev.enlist.tx.internal.connection.DirectConnection;
import dev.enlist.tx.internal.failure.Failures;
import dev.enlist.tx.internal.support.TextQueries;
import java.time.Duration;
import java.util.Objects;
import reactor.core.publisher.Mono;

/**
 * A commit row that has been written, once, in a transaction that is still open. Any other insert of the same key waits
 * for that transaction, and succeeds only if the row can never commit.
 *
 * @param keptUntil seconds since 1970, by the decision server's clock, before which nobody prunes the row
 */
record Intent(DecisionTable table, String log, String id, Backend backend, String keptUntil) {

    private static final Duration LOOKUP_TIME = Duration.ofSeconds(5);

    Gid gid(ParticipantDatabase site, int number) {
        return new Gid(log, table.coordination().name, id, site.name(), number);
    }

    Intent keptUntil(String time) {
        return new Intent(table, log, id, backend, time);
    }

    /**
     * Finds out what became of the row's COMMIT. Completes if it committed, fails with the connection's error if it did
     * not, and otherwise fails with a {@link CommitUnknownException}.
     */
    Mono<Void> lookUp(CommitUnknownException lost) {
        ParticipantDatabase home = table.coordination().decisionSite;
        Throwable cause = Objects.requireNonNullElse(lost.getCause(), lost);
        CommitUnknownException unknown = new CommitUnknownException(
                "No answer came to the COMMIT that decides transaction " + id + ", and its decision could not be read"
                        + " from \"" + home.name() + "\". Its participants stay prepared until recover() commits all"
                        + " or none. Check its effects after that, before running it again.",
                cause);
        return CommitSteps.persistently(
                        DirectConnection.using(home.direct(), Outcomes.TIMEOUT, this::decision), LOOKUP_TIME)
                .onErrorMap(failure -> Failures.suppress(unknown, failure))
                .flatMap(decision -> switch (decision) {
                    case COMMIT -> Mono.empty();
                    case ABORT -> Mono.error(cause);
                    case UNDECIDED, UNKNOWN_FORMAT -> Mono.error(unknown);
                });
    }

    /**
     * Reads the decision. After {@code keptUntil}, a commit row may have been acted on and pruned, so a decision to
     * abort then proves nothing and counts as undecided.
     */
    private Mono<Decision> decision(DirectConnection direct) {
        return backend.requireGone(direct)
                // Where the role may not end a session, waiting on the key may still give the answer.
                .onErrorComplete(failure -> CommitSteps.hasState(failure, "42501"))
                .then(table.settle(direct, id))
                .flatMap(decision -> decision != Decision.ABORT
                        ? Mono.just(decision)
                        : direct.call(connection -> TextQueries.row(
                                        connection,
                                        "select 'in time' where extract(epoch from clock_timestamp()) < $1::numeric",
                                        keptUntil))
                                .map(inTime -> Decision.ABORT)
                                .defaultIfEmpty(Decision.UNDECIDED));
    }
}
