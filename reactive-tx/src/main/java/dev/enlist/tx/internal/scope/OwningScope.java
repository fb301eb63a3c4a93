package dev.enlist.tx.internal.scope;

import dev.enlist.tx.CommitUnknownException;
import dev.enlist.tx.TransactionException;
import dev.enlist.tx.TransactionListener;
import dev.enlist.tx.internal.connection.Activity;
import dev.enlist.tx.internal.connection.TimeSheet;
import dev.enlist.tx.internal.context.Membership;
import dev.enlist.tx.internal.context.Outside;
import dev.enlist.tx.internal.dialect.Controls;
import dev.enlist.tx.internal.failure.Failures;
import dev.enlist.tx.internal.report.TimeReport;
import dev.enlist.tx.internal.report.TimeReport.Timeout;
import dev.enlist.tx.internal.retry.Attempt;
import dev.enlist.tx.internal.state.CommitProtocol;
import dev.enlist.tx.internal.state.FrameHooks;
import dev.enlist.tx.internal.state.Lane;
import dev.enlist.tx.internal.state.Listeners;
import dev.enlist.tx.internal.state.ScopeOptions;
import dev.enlist.tx.internal.state.Session;
import dev.enlist.tx.internal.state.Tx;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.context.Context;
import reactor.util.context.ContextView;

/** The scope that owns a transaction: it alone commits or rolls back, gives the connections back and runs the hooks. */
final class OwningScope implements Boundary {

    final Tx tx;

    final Membership membership;

    private final Listeners listeners;
    private final long startNanos;

    /**
     * Begins an attempt.
     *
     * @param shared the time sheet of all the attempts under one deadline; null if this is the only one
     */
    OwningScope(ScopeOptions options, ContextView outer, int attempt, @Nullable TimeSheet shared) {
        Outside place = Outside.at(outer);
        TimeSheet sheet = shared != null ? shared : new TimeSheet(place.sheet(outer));
        this.tx = new Tx(options, outer, place.holder(), place.session(), attempt, sheet, Attempt::admit);
        if (tx.session != null) {
            tx.session.entered(tx);
        }
        this.membership = Membership.owning(tx);
        this.listeners = options.listeners();
        this.startNanos = listeners.all().isEmpty() ? 0 : System.nanoTime();
        listeners.tell(listener -> listener.onBegin(membership, outer));
    }

    @Override
    public Supplier<Timeout> timeOut(ScopeOptions scope) {
        return () -> new TimeReport(tx.sheet, null, tx).timedOut(tx.describe("scope"), scope.timeoutNanos(), null);
    }

    @Override
    public Context context() {
        return membership.context();
    }

    @Override
    public void enter(Runnable subscribe, Consumer<Throwable> crashHandler) {
        tx.root.abortWith(crashHandler);
        subscribe.run();
        tx.uncork();
    }

    @Override
    public void doom(Throwable cause) {
        tx.root.doomIfActive(cause);
    }

    @Override
    public Mono<Void> succeed() {
        return tx.root
                .seal(tx.options.rollbackOnly() ? null : membership::prepare)
                .flatMap(keep -> keep ? complete() : Mono.just(false))
                .onErrorResume(error -> notCommitted(error).thenReturn(true))
                .flatMap(committed -> !committed ? rollBack(null) : tx.superior() == null ? committed() : handOver());
    }

    /** Emits whether the transaction committed. */
    private Mono<Boolean> complete() {
        List<Lane> lanes = tx.lanes();
        if (tx.options.rollbackOnly()) {
            // Deferred writes still run, so that a test sees the failures that a commit would.
            return Flux.fromIterable(lanes)
                    .concatMap(lane -> lane.send(Controls::barrier))
                    .then(Mono.just(false));
        }
        CommitProtocol.Superior superior = tx.superior();
        if (superior != null) {
            return countedAsCommit(superior.prepare(tx, this::decided));
        }
        if (lanes.size() > 1) {
            return countedAsCommit(Objects.requireNonNull(tx.protocol()).commit(tx, this::commit));
        }

        return lanes.isEmpty() ? Mono.just(true) : commit(lanes.get(0)).thenReturn(true);
    }

    /** Some steps of a two-phase commit run on connections that are not the transaction's own. */
    private Mono<Boolean> countedAsCommit(Mono<?> steps) {
        tx.sheet.begin(Activity.COMMIT);
        return steps.thenReturn(true).doOnTerminate(() -> tx.sheet.end(Activity.COMMIT));
    }

    private Mono<Void> commit(Lane lane) {
        boolean verify = tx.verifiesCommit() && !tx.options.readOnly() && lane.source.isPostgres();
        return verify ? VerifiedCommit.on(lane, tx.options.watcher()) : lane.send(Controls::commit);
    }

    /**
     * Gives a prepared branch's connections back. The branch ends later, when its global transaction calls
     * {@link #decided}.
     */
    private Mono<Void> handOver() {
        tx.handOver();
        return release();
    }

    private Mono<Void> decided(@Nullable Throwable failure, List<String> pending) {
        tx.leavePending(pending);
        if (failure instanceof CommitUnknownException unknown) {
            return inDoubt(unknown);
        }
        return failure == null ? committed() : rolledBack(failure);
    }

    private Mono<Void> committed() {
        List<String> pending = tx.pending();
        if (!pending.isEmpty()) {
            listeners.tell(listener -> listener.onCommitPending(membership, pending));
        }
        return end(FrameHooks::onCommit, null, (listener, took) -> listener.onCommit(membership, took));
    }

    private Mono<Void> rolledBack(@Nullable Throwable error) {
        return end(FrameHooks::onRollback, error, (listener, took) -> listener.onRollback(membership, took, error));
    }

    private Mono<Void> inDoubt(CommitUnknownException unknown) {
        return end(
                FrameHooks::onUnknown,
                unknown,
                (listener, took) -> listener.onCommitUnknown(membership, took, unknown));
    }

    /** Ends a transaction that has not committed, or whose commit is unknown. The Mono always fails. */
    private Mono<Void> notCommitted(Throwable error) {
        if (error instanceof CommitUnknownException unknown && tx.isOwn(unknown)) {
            tx.lanes().forEach(lane -> lane.lease.sever());
            return inDoubt(unknown).then(Mono.error(unknown));
        }
        Throwable cause = tx.interruption();
        return fail(cause != null ? cause : error);
    }

    @Override
    public Mono<Void> fail(Throwable error) {
        Throwable first = tx.root.failure();

        if (first != null
                && Failures.endsTransaction(first)
                && !Failures.involves(error, first)
                && error != tx.interruption()) {
            Failures.hideBehind(error, first);
        }
        return rollBack(error).then(Mono.defer(() -> Mono.error(error)));
    }

    @Override
    public void interrupt(Throwable cause) {
        tx.interrupt(cause);
    }

    @Override
    public void noteInterruption(Throwable cause) {
        var unused = tx.noteInterruption(cause);
    }

    /**
     * Rolls back all lanes and ends the transaction.
     *
     * @param error null if the scope asked for the rollback
     */
    private Mono<Void> rollBack(@Nullable Throwable error) {
        tx.beginRollback(error != null ? error : new TransactionException("The scope asked to roll back."));

        return Flux.fromIterable(tx.lanes())
                .flatMap(lane -> rollBack(lane, error))
                .then(Mono.defer(() -> rolledBack(error)));
    }

    /** Rolls back one lane, and never fails. If ROLLBACK fails, closing the connection rolls back instead. */
    private static Mono<Void> rollBack(Lane lane, @Nullable Throwable error) {
        lane.stop(true);
        return lane.send(Controls::rollback).onErrorResume(failure -> {
            lane.lease.sever();
            if (error != null) {
                Failures.suppress(error, failure);
            }
            return Mono.empty();
        });
    }

    private Mono<Void> end(
            Function<FrameHooks, List<Mono<?>>> outcome,
            @Nullable Throwable reported,
            BiConsumer<TransactionListener, Duration> event) {
        List<Mono<?>> hooks = tx.end(outcome);
        if (!listeners.all().isEmpty()) {
            Duration took = Listeners.since(startNanos);
            listeners.tell(listener -> event.accept(listener, took));
        }
        Mono<Void> steps =
                hooks.isEmpty() ? release() : release().then(CompletionHooks.run(membership, hooks, reported));
        Session session = tx.session;
        return session == null ? steps : steps.doOnTerminate(() -> session.left(tx));
    }

    private Mono<Void> release() {
        Mono<Void> steps = null;
        for (Lane lane : tx.lanes()) {
            Mono<Void> next = Mono.create(sink -> lane.lease.release(sink::success));
            steps = steps == null ? next : steps.then(next);
        }
        return steps == null ? Mono.empty() : steps;
    }
}
