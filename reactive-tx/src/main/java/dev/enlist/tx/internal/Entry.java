package dev.enlist.tx.internal;

import dev.enlist.tx.spi.Command;
import dev.enlist.tx.spi.Control;
import java.time.Duration;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** A command on its way through a transaction. */
final class Entry implements Turns.Waiter {

    final Command command;

    /** The frame that its failure dooms, and whose doom keeps it from being sent. */
    final Frame frame;

    /** Whether someone waits for it. If not, it stays queued until an eager entry takes it along. */
    boolean eager;

    /** Whether it counts against the limit on deferred writes. */
    boolean deferred;

    @Nullable
    Throwable outcome;

    private @Nullable Lane lane;
    private @Nullable Listeners listeners;
    private long startNanos;

    Entry(Command command, Frame frame, boolean eager) {
        this.command = command;
        this.frame = frame;
        this.eager = eager;
    }

    void observe(@Nullable Listeners observers) {
        if (observers != null) {
            listeners = observers;
            startNanos = System.nanoTime();
        }
    }

    Entry in(Lane target) {
        lane = target;
        return this;
    }

    Lane lane() {
        return Objects.requireNonNull(lane);
    }

    boolean isControl() {
        return command instanceof Control;
    }

    boolean is(Control.Kind kind) {
        return command instanceof Control control && control.kind() == kind;
    }

    /** Whether it must not be sent. Called with the lock held. */
    boolean isBlocked() {
        return frame.doomed() != null && !is(Control.Kind.ROLLBACK);
    }

    /** Called with the lock held. */
    void settle(@Nullable Throwable failure) {
        outcome = failure;
        if (deferred) {
            frame.tx.deferredWrites--;
        }
    }

    /** Runs user code, so never with the lock held. */
    void deliver() {
        if (listeners != null) {
            Duration took = Listeners.since(startNanos);
            listeners.tell(listener -> listener.onStatement(frame.tx.handle, command.sql(), took, outcome));
        }
        try {
            command.finish(outcome);
        } catch (Throwable fatal) {
            frame.tx.crash(fatal);
        }
    }
}
