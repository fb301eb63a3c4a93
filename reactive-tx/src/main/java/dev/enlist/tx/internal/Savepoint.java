package dev.enlist.tx.internal;

import dev.enlist.tx.Participant;
import dev.enlist.tx.TransactionException;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;
import reactor.util.context.Context;
import reactor.util.context.ContextView;

/** A nested scope: a frame of its own inside its caller's, which can roll back alone. */
final class Savepoint implements Boundary {

    private final Tx tx;
    private final Frame parent;
    private final Frame frame;
    private final Member member;
    private final boolean rollbackOnly;

    private Savepoint(ScopeOptions options, Member caller, ContextView outer) {
        this.tx = caller.frame.tx;
        this.parent = caller.frame;
        this.frame = new Frame(tx, parent);
        this.member = caller.nested(frame, outer);
        this.rollbackOnly = options.rollbackOnly;
        frame.addSettings(options.settings);
    }

    static Savepoint open(ScopeOptions options, Member caller, ContextView outer) {
        synchronized (caller.frame.tx) {
            Joined.enter(options, caller.frame);
        }
        return new Savepoint(options, caller, outer);
    }

    /** Runs the task once, when work from outside this scope has to wait for it to end. */
    void onContention(Runnable task) {
        synchronized (tx) {
            boolean contended = false;
            for (Frame outer = parent; outer != null; outer = outer.parent) {
                contended |= frame.open && outer.waiting != null && !outer.waiting.isEmpty();
            }
            if (!contended) {
                if (frame.phase == Phase.ACTIVE) {
                    tx.onChange(() -> onContention(task));
                }
                return;
            }
        }
        task.run();
    }

    @Override
    public Context context() {
        return member.context();
    }

    @Override
    public void enter(Runnable subscribe, Consumer<Throwable> crashHandler) {
        frame.abort = crashHandler;
        subscribe.run();
    }

    @Override
    public void doom(Throwable cause) {
        frame.doomIfActive(cause);
    }

    @Override
    public Mono<Void> succeed() {
        return frame.seal(null)
                .flatMap(keep -> keep ? drain().then(Mono.defer(this::tryRelease)) : Mono.just(false))
                .onErrorResume(error -> fail(error).thenReturn(true))
                .flatMap(released -> released ? Mono.empty() : rollBack(null));
    }

    @Override
    public Mono<Void> fail(Throwable error) {
        // Deferred, because then() would unwrap a fatal error and throw it.
        return rollBack(error).then(Mono.defer(() -> Mono.error(error)));
    }

    @Override
    public void interrupt(Throwable cause) {
        List<Entry> parked;
        synchronized (tx) {
            if (frame.phase.compareTo(Phase.COMPLETING) > 0) {
                return;
            }
            frame.doom(cause, false);
            parked = frame.open ? List.of() : tx.turns.close(frame);
            parked.forEach(entry -> entry.settle(frame.refusal(entry.eager)));
        }
        parked.forEach(Entry::deliver);
        tx.lanes.forEach(lane -> lane.stop(false));
        tx.wake();
    }

    /** Waits for the answers to all the frame's commands, so that a deferred write's failure is this scope's. */
    private Mono<Void> drain() {
        return Flux.fromIterable(tx.lanes)
                .concatMap(lane -> Mono.<Void>create(sink -> {
                    boolean used;
                    synchronized (tx) {
                        used = frame.doomed() == null && (frame.queued || (frame.open && lane.reaches(frame)));
                        if (used) {
                            tx.turns.admit(new Entry(Controls.barrier(Controls.into(sink)), frame, true).in(lane));
                        }
                    }
                    if (used) {
                        lane.kick();
                    } else {
                        sink.success();
                    }
                }))
                .then();
    }

    /** Emits whether the frame's work was kept. */
    private Mono<Boolean> tryRelease() {
        synchronized (tx) {
            Throwable refusal = frame.refusal(true);
            if (refusal != null) {
                return Mono.error(refusal);
            }
            if (rollbackOnly) {
                return Mono.just(false);
            }
            for (Lane lane : tx.lanes) {
                if (frame.open && lane.reaches(frame)) {
                    lane.leave(frame, null);
                }
            }
            parent.addSettings(frame.settings);
            Hooks hooks = frame.hooksIfAny();
            if (hooks != null) {
                parent.hooks().adopt(hooks);
            }
            tx.turns.close(frame);
            tx.turns.advance();
        }
        tx.kickLanes();
        end();
        return Mono.just(true);
    }

    /** @param error null when the rollback was asked for */
    private Mono<Void> rollBack(@Nullable Throwable error) {
        List<Mono<Void>> undoing = new ArrayList<>();
        List<Entry> parked;
        List<Mono<?>> hooks;
        synchronized (tx) {
            frame.phase = frame.phase.to(Phase.ROLLING_BACK);
            frame.doom(error != null ? error : new TransactionException("The nested scope asked to roll back."), true);
            for (Lane lane : tx.lanes) {
                if (frame.open && lane.reaches(frame)) {
                    Sinks.Empty<Void> undone = Sinks.unsafe().empty();
                    // If this fails, it dooms the parent, which reports it.
                    lane.leave(frame, failure -> undone.emitEmpty(Sinks.EmitFailureHandler.FAIL_FAST));
                    undoing.add(undone.asMono());
                }
            }
            parked = tx.turns.close(frame);
            parked.forEach(entry -> entry.settle(entry.frame.refusal(entry.eager)));
            tx.turns.advance();
            hooks = takeRollbackHooks();
        }
        frame.cancelForks();
        parked.forEach(Entry::deliver);
        tx.lanes.forEach(lane -> lane.stop(false));
        return Mono.when(undoing).then(Aftermath.run(tx, hooks, error)).doOnTerminate(this::end);
    }

    /** Participants hear at once, as they may be enlisted again; hooks wait until the connection is back. */
    private List<Mono<?>> takeRollbackHooks() {
        Hooks hooks = frame.hooksIfAny();
        if (hooks == null) {
            return List.of();
        }
        if (tx.root.phase == Phase.ENDED) {
            return hooks.onRollback();
        }
        tx.root.hooks().undone.addAll(hooks.afterRollback);
        return Hooks.calls(hooks.participants, Participant::rollback);
    }

    private void end() {
        synchronized (tx) {
            frame.phase = frame.phase.to(Phase.ENDED);
            parent.running--;
        }
        tx.wake();
    }
}
