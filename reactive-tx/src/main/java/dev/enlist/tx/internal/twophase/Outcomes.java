package dev.enlist.tx.internal.twophase;

import dev.enlist.tx.Coordinator;
import dev.enlist.tx.internal.connection.DirectConnection;
import dev.enlist.tx.internal.failure.Failures;
import dev.enlist.tx.internal.support.TextQueries;
import io.r2dbc.spi.Connection;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.List;
import java.util.Queue;
import java.util.function.Function;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.Logger;
import reactor.util.Loggers;
import reactor.util.retry.Retry;

/**
 * Tells prepared branches the outcome: on their own connection if they still have one, then on a new one beneath the
 * pool. It never fails, and gives up within seconds; recovery does the rest.
 */
final class Outcomes {

    /** The time limit for one statement or login, and also for the retries. */
    static final Duration TIMEOUT = Duration.ofSeconds(3);

    private static final Logger LOG = Loggers.getLogger(Coordinator.class);

    /** Retries while another session is finishing the same prepared transaction. */
    private static final Retry WHILE_BUSY = Retry.fixedDelay(40, Duration.ofMillis(50))
            .filter(failure -> CommitSteps.hasState(failure, "55000"))
            .onRetryExhaustedThrow((spec, signal) -> signal.failure());

    private Outcomes() {}

    /** Commits the prepared branch. Emits the participant's name if it could not be told. */
    static Mono<String> commit(Branch branch, DirectConnection own) {
        return tell(branch, own, true).then(Mono.<String>empty()).onErrorResume(failure -> pending(branch, failure));
    }

    static Mono<Void> rollBack(Branch branch, DirectConnection own, Throwable reported) {
        return branch.state() == Branch.State.UNPREPARED
                ? Mono.empty()
                : tell(branch, own, false).onErrorResume(failure -> abandoned(branch, failure, reported));
    }

    /** Commits the prepared branches. Emits the names of the participants that could not be told. */
    static Mono<List<String>> commitAll(List<Branch> branches) {
        return bySite(
                        branches,
                        group -> tellDirectly(group, true)
                                .then(Mono.<String>empty())
                                .onErrorResume(failure -> pending(group.get(0), failure)))
                .collectList()
                .map(List::copyOf);
    }

    static Mono<Void> rollBackAll(List<Branch> branches, Throwable reported) {
        return bySite(
                        branches,
                        group -> tellDirectly(group, false)
                                .onErrorResume(failure -> abandoned(group.get(0), failure, reported)))
                .then();
    }

    private static <T> Flux<T> bySite(List<Branch> branches, Function<List<Branch>, Mono<T>> step) {
        return Flux.fromIterable(branches)
                .map(Branch::site)
                .distinct()
                .flatMapSequential(site -> step.apply(
                        branches.stream().filter(it -> it.site().equals(site)).toList()));
    }

    private static Mono<Void> tell(Branch branch, DirectConnection own, boolean commit) {
        Mono<Void> directly = Mono.defer(() -> {
            own.sever();
            return tellDirectly(List.of(branch), commit);
        });
        return branch.state() == Branch.State.PREPARED
                ? finish(own, branch.gid(), commit).then().onErrorResume(failure -> directly)
                : directly;
    }

    private static Mono<Void> tellDirectly(List<Branch> group, boolean commit) {
        Queue<Branch> left = new ArrayDeque<>(group);
        Mono<Void> once = DirectConnection.using(
                group.get(0).site().direct(),
                TIMEOUT,
                direct -> Flux.fromIterable(List.copyOf(left))
                        .concatMap(branch -> (branch.state() == Branch.State.UNCERTAIN
                                        ? branch.backend().requireGone(direct)
                                        : Mono.<Void>empty())
                                .then(finish(direct, branch.gid(), commit))
                                .doOnNext(found -> left.remove()))
                        .then());
        return CommitSteps.persistently(once, TIMEOUT);
    }

    /** Commits or rolls back a prepared transaction. Emits false if the transaction was already gone. */
    static Mono<Boolean> finish(DirectConnection direct, Gid gid, boolean commit) {
        String sql = (commit ? "COMMIT" : "ROLLBACK") + " PREPARED '" + gid + "'";
        return direct.call(connection -> TextQueries.run(connection, sql)
                        .onErrorResume(
                                failure -> CommitSteps.hasState(failure, "42501"),
                                denied -> asItsOwner(direct, connection, gid, sql)))
                .thenReturn(true)
                .retryWhen(WHILE_BUSY)
                .onErrorReturn(failure -> CommitSteps.hasState(failure, "42704"), false);
    }

    /**
     * Runs the statement as the prepared transaction's owner. Only the role that prepared a transaction may finish it,
     * and the transaction may have set a role of its own.
     */
    private static Mono<Void> asItsOwner(DirectConnection direct, Connection connection, Gid gid, String sql) {
        return TextQueries.row(connection, "select current_setting('role')").flatMap(before -> {
            Mono<Void> restore = TextQueries.run(connection, "select set_config('role', $1, false)", before.get(0))
                    .doOnError(failure -> direct.sever());
            return TextQueries.run(
                            connection,
                            "select set_config('role', owner, false) from pg_prepared_xacts where gid = $1",
                            gid.toString())
                    .then(TextQueries.run(connection, sql))
                    .onErrorResume(failure -> restore.then(Mono.error(failure)))
                    .then(restore);
        });
    }

    private static Mono<String> pending(Branch branch, Throwable failure) {
        LOG.warn(
                "Transaction " + branch.gid().transaction() + " has committed, but \""
                        + branch.site().name()
                        + "\" could not be told. Its work there stays locked and unseen until recover() finishes it",
                failure);
        return Mono.just(branch.site().name());
    }

    private static Mono<Void> abandoned(Branch branch, Throwable failure, Throwable reported) {
        LOG.warn(
                "Transaction " + branch.gid().transaction() + " has rolled back, but \""
                        + branch.site().name() + "\" could not be told. It may hold locks there until recover() runs",
                failure);
        Failures.suppress(reported, failure);
        return Mono.empty();
    }
}
