package dev.enlist.tx.internal;

import dev.enlist.tx.CommitUnknownException;
import dev.enlist.tx.TransactionException;
import dev.enlist.tx.TransactionListener;
import dev.enlist.tx.spi.Failures;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CancellationException;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.context.Context;
import reactor.util.context.ContextView;

/** The scope that owns a transaction: it alone commits or rolls back, gives the connections back and runs the hooks. */
final class Owner implements Boundary {

    final Tx tx;

    private final Frame root;
    private final @Nullable Listeners listeners;
    private final long startNanos;

    /** The cancellation or timeout that cut the completion short. What it makes fail is not the first error. */
    private volatile @Nullable Throwable interruption;

    Owner(ScopeOptions options, ContextView outer, int attempt) {
        this.tx = new Tx(options, outer, attempt);
        this.root = tx.root;
        this.listeners = options.listeners;
        this.startNanos = listeners == null ? 0 : System.nanoTime();
        if (listeners != null) {
            listeners.tell(listener -> listener.onBegin(tx.handle, outer));
        }
    }

    @Override
    public Context context() {
        return tx.handle.context();
    }

    @Override
    public void enter(Runnable subscribe, Consumer<Throwable> crashHandler) {
        tx.crashHandler = crashHandler;
        root.abort = crashHandler;
        tx.corked = true;
        subscribe.run();
        tx.uncork();
    }

    @Override
    public void doom(Throwable cause) {
        root.doomIfActive(cause);
    }

    @Override
    public Mono<Void> succeed() {
        return root.seal(tx.options.rollbackOnly ? null : tx.handle)
                .flatMap(keep -> keep ? complete() : Mono.just(false))
                .onErrorResume(error -> notCommitted(error).thenReturn(true))
                .flatMap(committed -> !committed ? rollBack(null) : tx.global == null ? committed() : handOver());
    }

    /** Emits whether the transaction committed. */
    private Mono<Boolean> complete() {
        List<Lane> lanes = tx.lanes;
        if (tx.options.rollbackOnly) {
            // Deferred writes still run, so that a test sees the failures that a commit would.
            return Flux.fromIterable(lanes)
                    .concatMap(lane -> lane.send(Controls::barrier))
                    .then(Mono.just(false));
        }
        Global global = tx.global;
        if (global != null) {
            return new TwoPhaseCommit(tx).prepareFor(global, this::decided).thenReturn(true);
        }
        if (lanes.size() > 1) {
            return new TwoPhaseCommit(tx).commit(this::commit).thenReturn(true);
        }
        return lanes.isEmpty() ? Mono.just(true) : commit(lanes.get(0)).thenReturn(true);
    }

    private Mono<Void> commit(Lane lane) {
        boolean verify =
                tx.verifyCommit && !tx.options.readOnly && lane.source.dialect().isPostgres();
        return verify ? VerifiedCommit.on(lane) : lane.send(Controls::commit);
    }

    /** A prepared branch gives its connections back, and ends when its global transaction has {@link #decided}. */
    private Mono<Void> handOver() {
        tx.handedOver = true;
        return release();
    }

    private Mono<Void> decided(@Nullable Throwable failure, List<String> pending) {
        tx.pending = pending;
        if (failure instanceof CommitUnknownException unknown) {
            return inDoubt(unknown);
        }
        return failure == null ? committed() : rolledBack(failure);
    }

    private Mono<Void> committed() {
        List<String> pending = tx.pending;
        if (listeners != null && !pending.isEmpty()) {
            listeners.tell(listener -> listener.onCommitPending(tx.handle, pending));
        }
        return end(Hooks::onCommit, null, (listener, took) -> listener.onCommit(tx.handle, took));
    }

    private Mono<Void> rolledBack(@Nullable Throwable error) {
        return end(Hooks::onRollback, error, (listener, took) -> listener.onRollback(tx.handle, took, error));
    }

    private Mono<Void> inDoubt(CommitUnknownException unknown) {
        return end(Hooks::onUnknown, unknown, (listener, took) -> listener.onCommitUnknown(tx.handle, took, unknown));
    }

    /** Always fails. */
    private Mono<Void> notCommitted(Throwable error) {
        if (error instanceof CommitUnknownException unknown && isOurs(unknown)) {
            tx.lanes.forEach(lane -> lane.lease.sever());
            return inDoubt(unknown).then(Mono.error(unknown));
        }
        Throwable cause = interruption;
        return fail(cause != null ? cause : error);
    }

    /** A before-commit hook can fail with the unknown commit of some other transaction. */
    private boolean isOurs(CommitUnknownException unknown) {
        synchronized (tx) {
            return root.phase == Phase.COMPLETING && root.failure != unknown;
        }
    }

    @Override
    public Mono<Void> fail(Throwable error) {
        Throwable first;
        synchronized (tx) {
            first = root.failure;
        }
        if (first != null
                && Failures.endsTransaction(first)
                && !Failures.involves(error, first)
                && error != interruption) {
            Failures.hideBehind(error, first);
        }
        return rollBack(error).then(Mono.defer(() -> Mono.error(error)));
    }

    @Override
    public void interrupt(Throwable cause) {
        synchronized (tx) {
            if (root.phase.compareTo(Phase.COMPLETING) > 0) {
                return;
            }
            interruption = interruption == null ? cause : interruption;
            // This keeps an unsent COMMIT from going. One that has gone decides by its answer.
            root.doom(cause, false);
        }
        boolean expired = !(cause instanceof CancellationException);
        tx.lanes.forEach(lane -> lane.stop(expired || !lane.isCommitting()));
        tx.wake();
    }

    /** @param error null when the rollback was asked for */
    private Mono<Void> rollBack(@Nullable Throwable error) {
        List<Entry> parked;
        synchronized (tx) {
            root.phase = root.phase.to(Phase.ROLLING_BACK);
            root.doom(error != null ? error : new TransactionException("The scope asked to roll back."), true);
            parked = tx.turns.close(root);
            parked.forEach(entry -> entry.settle(entry.frame.refusal(entry.eager)));
        }
        root.cancelForks();
        parked.forEach(Entry::deliver);
        tx.wake();
        return Flux.fromIterable(tx.lanes)
                .flatMap(lane -> rollBack(lane, error))
                .then(Mono.defer(() -> rolledBack(error)));
    }

    /** Never fails: where ROLLBACK does, closing the connection rolls back instead. */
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
            Function<Hooks, List<Mono<?>>> outcome,
            @Nullable Throwable reported,
            BiConsumer<TransactionListener, Duration> event) {
        Hooks hooks;
        synchronized (tx) {
            root.phase = root.phase.to(Phase.ENDED);
            hooks = root.hooksIfAny();
        }
        tx.crashHandler = null;
        root.abort = null;
        Mono<Void> steps = release();
        if (listeners != null) {
            Duration took = Listeners.since(startNanos);
            listeners.tell(listener -> event.accept(listener, took));
        }
        return hooks == null ? steps : steps.then(Aftermath.run(tx, outcome.apply(hooks), reported));
    }

    private Mono<Void> release() {
        Mono<Void> steps = null;
        for (Lane lane : tx.lanes) {
            Mono<Void> next = Mono.create(sink -> lane.lease.release(sink::success));
            steps = steps == null ? next : steps.then(next);
        }
        return steps == null ? Mono.empty() : steps;
    }
}
