package dev.enlist.tx.internal.state;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.enlist.tx.internal.dialect.Controls;
import dev.enlist.tx.internal.state.QueuedCommand.Urgency;
import java.util.ArrayList;
import java.util.List;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.MonoSink;
import reactor.core.publisher.Sinks;

/** The operations that end a nested frame. Each changes the frame, its parent, the gate and the lanes together. */
public final class Savepoint {

    /**
     * A rollback that has been queued.
     *
     * @param answered completes when the server has undone the work, or the parent is doomed because it could not
     * @param hooks the hooks to run after that
     */
    public record Rollback(Mono<Void> answered, List<Mono<?>> hooks) {}

    public final Frame frame;

    private final Tx tx;
    private final Frame parent;

    public Savepoint(Frame parent, ScopeOptions options) {
        parent.join(options);
        this.tx = parent.tx;
        this.parent = parent;
        this.frame = new Frame(tx, parent, options.settings());
    }

    /** Runs the task once, when work from outside this frame has to wait for it to end. */
    public void onContention(Runnable task) {
        synchronized (tx) {
            boolean contended = false;
            for (Frame outer = parent; outer != null && tx.gate().hasWaiters(); outer = outer.parent) {
                contended |= tx.gate().hasWaiters(outer);
            }
            if (!contended || !tx.gate().isOpen(frame)) {
                if (frame.phase() == Phase.ACTIVE) {
                    tx.onChange(() -> onContention(task));
                }
                return;
            }
        }
        task.run();
    }

    /** Interrupts the nested scope's completion, for a cancellation or a deadline. */
    public void interrupt(Throwable cause) {
        List<QueuedCommand> parked;
        synchronized (tx) {
            if (!frame.interrupt(cause)) {
                return;
            }
            parked = tx.gate().isOpen(frame) ? List.of() : tx.gate().close(frame);
        }
        parked.forEach(QueuedCommand::deliver);
        tx.lanes().forEach(lane -> lane.stop(false));
        tx.wake();
    }

    /** Waits for the answers to all the frame's commands, so that a deferred write's failure is this frame's. */
    public Mono<Void> drain() {
        return Flux.fromIterable(tx.lanes())
                .concatMap(lane -> Mono.<Void>create(sink -> drain(lane, sink)))
                .then();
    }

    private void drain(Lane lane, MonoSink<Void> sink) {
        boolean used;
        synchronized (tx) {
            used = !frame.isDoomed()
                    && (tx.gate().isOpen(frame)
                            ? lane.reaches(frame)
                            : tx.gate().hasWaiters(frame));
            if (used) {
                tx.gate().admit(lane, new QueuedCommand(Controls.barrier(Controls.into(sink)), frame, Urgency.AWAITED));
            }
        }
        if (used) {
            lane.kick();
        } else {
            sink.success();
        }
    }

    /**
     * Releases the savepoint and ends the frame if {@code wanted}, and emits whether it did. Fails if the frame is
     * doomed.
     */
    public Mono<Boolean> release(boolean wanted) {
        synchronized (tx) {
            Throwable refusal = frame.refusal(true);
            if (refusal != null || !wanted) {
                return refusal != null ? Mono.error(refusal) : Mono.just(false);
            }
            reached().forEach(lane -> lane.leave(frame, null));
            parent.addSettings(frame.lastingSettings());
            FrameHooks hooks = frame.hooksIfAny();
            if (hooks != null) {
                parent.hooks().adopt(hooks);
            }
            var unused = tx.gate().close(frame);
        }
        tx.lanes().forEach(Lane::kick);
        end();
        return Mono.just(true);
    }

    /** Queues the rollback to the savepoint. Call {@link #end} afterwards. */
    public Rollback rollBack(Throwable cause) {
        List<Mono<Void>> undoing = new ArrayList<>();
        List<QueuedCommand> parked;
        List<Mono<?>> due = List.of();
        synchronized (tx) {
            frame.enter(Phase.ROLLING_BACK);
            frame.doom(cause, true);
            for (Lane lane : reached()) {
                Sinks.Empty<Void> undone = Sinks.unsafe().empty();
                lane.leave(frame, failure -> undone.emitEmpty(Sinks.EmitFailureHandler.FAIL_FAST));
                undoing.add(undone.asMono());
            }
            parked = tx.gate().close(frame);
            // Participants are told at once, as they may be enlisted again. Hooks wait until the connection has been
            // given back.
            FrameHooks hooks = frame.hooksIfAny();
            if (hooks != null) {
                due = tx.root.phase() == Phase.ENDED
                        ? hooks.onRollback()
                        : tx.root.hooks().undo(hooks);
            }
        }
        frame.cancelForks();
        parked.forEach(QueuedCommand::deliver);
        tx.lanes().forEach(lane -> lane.stop(false));
        return new Rollback(Mono.when(undoing), due);
    }

    /** The lanes in which the savepoint has been set. */
    @GuardedBy("tx")
    private List<Lane> reached() {
        return tx.gate().isOpen(frame)
                ? tx.lanes().stream().filter(lane -> lane.reaches(frame)).toList()
                : List.of();
    }

    public void end() {
        frame.enter(Phase.ENDED);
        var unused = parent.leave();
    }
}
