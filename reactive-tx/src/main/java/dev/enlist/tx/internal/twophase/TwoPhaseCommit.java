package dev.enlist.tx.internal.twophase;

import dev.enlist.tx.CommitUnknownException;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.internal.connection.DirectConnection;
import dev.enlist.tx.internal.context.Outside;
import dev.enlist.tx.internal.dialect.Controls;
import dev.enlist.tx.internal.state.CommitProtocol;
import dev.enlist.tx.internal.state.Lane;
import dev.enlist.tx.internal.state.Tx;
import dev.enlist.tx.internal.support.Deadline;
import io.r2dbc.spi.Connection;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;
import java.util.function.IntSupplier;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.Logger;
import reactor.util.Loggers;

/**
 * Commits a transaction that has several lanes: ask which have written, write the decision row, prepare, commit the
 * row, tell the prepared branches. Steps up to that COMMIT go through the lanes, so that cancellation and the deadline
 * stop them. Later steps bypass the lanes, so that nothing stops them.
 */
final class TwoPhaseCommit {

    private static final Logger LOG = Loggers.getLogger(Transaction.class);

    /** Lets the scope's own deadline act before the server ends a session whose coordinator has vanished. */
    private static final long IDLE_MARGIN_MILLIS = 5_000;

    private record Part(Lane lane, Branch branch) {}

    private final Tx tx;
    private final Coordination coordination;
    private final List<Part> parts = new ArrayList<>();

    TwoPhaseCommit(Tx tx, Coordination coordination) {
        this.tx = tx;
        this.coordination = coordination;
        for (Lane lane : tx.lanes()) {
            parts.add(new Part(lane, new Branch(coordination.siteOf(lane.source))));
        }
    }

    /**
     * Commits the transaction, in two phases only if several lanes have written.
     *
     * @param alone the ordinary commit of one lane
     */
    Mono<Void> commit(Function<Lane, Mono<Void>> alone) {
        return survey().then(Mono.defer(() -> {
                    List<Part> writers = writers();
                    if (writers.size() > 1) {
                        return commitTogether(writers);
                    }
                    Lane only = (writers.isEmpty() ? parts : writers).get(0).lane;
                    return alone.apply(only).then(Mono.defer(() -> commitReaders(only)));
                }))
                .contextWrite(Outside.of(tx.outer, false));
    }

    /** Prepares each lane that has written, as part of a global transaction that takes the branches over. */
    Mono<Void> prepareFor(GlobalCommit global, CommitProtocol.Ending ending) {
        return survey().then(Mono.defer(() -> prepare(writers(), global.intent(), global::nextNumber)))
                .then(Mono.defer(() -> commitReaders(null)))
                .then(Mono.<Void>fromRunnable(
                        () -> global.adopt(writers().stream().map(Part::branch).toList(), ending)))
                .doOnError(error -> {
                    // A retry would prepare a second branch beside the one that this attempt may have left, and
                    // recovery would commit both.
                    if (parts.stream().anyMatch(part -> part.branch.mayBePrepared())) {
                        global.doom(error);
                    }
                })
                .onErrorResume(this::abort)
                .contextWrite(Outside.of(tx.outer, false));
    }

    /**
     * Finds out which lanes have written. This also drains each lane, which the steps that bypass the lanes rely on.
     */
    private Mono<Void> survey() {
        return onAll(
                parts,
                part -> tx.options.readOnly()
                        ? part.lane.send(Controls::barrier)
                        : part.lane.call(part.branch::survey));
    }

    private List<Part> writers() {
        return parts.stream().filter(part -> part.branch.hasWritten()).toList();
    }

    private Mono<Void> commitTogether(List<Part> writers) {
        ParticipantDatabase home = coordination.decisionSite;
        List<Part> others = writers.stream()
                .filter(part -> !part.branch.site().equals(home))
                .toList();
        List<Branch> branches = others.stream().map(Part::branch).toList();
        branches.forEach(Branch::requirePreparable);
        return coordination.table().flatMap(table -> {
            Lane lane = tx.laneFor(home.source(), tx.outer);
            AtomicInteger numbers = new AtomicInteger();
            return lane.call(it -> requireTransaction(it).then(table.intend(it, tx.id(), branches, idleMillis())))
                    .flatMap(intent ->
                            prepare(others, intent, numbers::incrementAndGet).then(decide(lane, intent)))
                    .onErrorResume(error -> !(error instanceof CommitUnknownException), this::abort)
                    .then(Mono.defer(() -> Mono.when(tellCommitted(others), commitReaders(lane))));
        });
    }

    /**
     * Begins a transaction if the connection has none, as the decision row must not commit by itself. There is none yet
     * if the body has not touched the database, or did so only in a nested scope that failed before it got the
     * connection. This transaction needs none of the scope's settings.
     */
    private static Mono<Void> requireTransaction(Connection connection) {
        return connection.isAutoCommit() ? Mono.from(connection.beginTransaction()) : Mono.empty();
    }

    /** Commits the decision row, which is the commit point of the whole transaction. */
    private static Mono<Void> decide(Lane lane, Intent intent) {
        return lane.send(Controls::commit).onErrorResume(CommitUnknownException.class, lost -> {
            lane.lease.sever();
            return intent.lookUp(lost);
        });
    }

    private @Nullable Long idleMillis() {
        long nanos = tx.options.timeoutNanos();
        return nanos == Deadline.NEVER
                ? null
                : Math.min(Integer.MAX_VALUE, TimeUnit.NANOSECONDS.toMillis(nanos) + IDLE_MARGIN_MILLIS);
    }

    private Mono<Void> prepare(List<Part> writers, Intent intent, IntSupplier numbers) {
        for (Part part : writers) {
            part.branch.requirePreparable();
            part.branch.assign(intent, numbers.getAsInt());
        }
        return onAll(
                writers,
                part -> part.lane.call(it ->
                        part.branch.prepare(it, tx.options.characteristics().isolation())));
    }

    /** Takes the step on all lanes at once. A failure stops the others, and is reported when all have answered. */
    private Mono<Void> onAll(List<Part> chosen, Function<Part, Mono<Void>> step) {
        return Flux.fromIterable(chosen)
                .flatMap(part -> step.apply(part).then(Mono.<Throwable>empty()).onErrorResume(failure -> {
                    chosen.forEach(other -> other.lane.stop(true));
                    return Mono.just(failure);
                }))
                .collectList()
                .flatMap(failures -> failures.isEmpty() ? Mono.empty() : Mono.error(firstFailure(failures.get(0))));
    }

    /**
     * Prefers the transaction's first failure, because a lane that was merely refused can report before the lane that
     * really failed.
     */
    private Throwable firstFailure(Throwable reported) {
        return Objects.requireNonNullElse(tx.root.failure(), reported);
    }

    /**
     * Rolls back the prepared branches, and then fails with the error. The owning scope then rolls back the lanes that
     * have not prepared.
     */
    private Mono<Void> abort(Throwable error) {
        return Flux.fromIterable(parts)
                .flatMap(part -> Outcomes.rollBack(part.branch, direct(part), error))
                .then(Mono.error(error));
    }

    private Mono<Void> tellCommitted(List<Part> prepared) {
        return Flux.fromIterable(prepared)
                .flatMapSequential(part -> Outcomes.commit(part.branch, direct(part)))
                .collectList()
                .doOnNext(pending -> tx.leavePending(List.copyOf(pending)))
                .then();
    }

    /**
     * Commits the lanes that have not written. They keep their locks until this point, and commit rather than roll back
     * so that their notifications are sent.
     */
    private Mono<Void> commitReaders(@Nullable Lane committed) {
        return Flux.fromIterable(parts)
                .filter(part -> part.lane != committed && !part.branch.hasWritten())
                .flatMap(part -> direct(part)
                        .call(connection -> Mono.from(connection.commitTransaction()))
                        .onErrorResume(failure -> {
                            part.lane.lease.sever();
                            LOG.warn(
                                    tx + " could not end cleanly on \""
                                            + part.branch.site().name() + "\", where it wrote nothing",
                                    failure);
                            return Mono.empty();
                        }))
                .then();
    }

    private static DirectConnection direct(Part part) {
        return new DirectConnection(part.lane.lease, Outcomes.TIMEOUT);
    }
}
