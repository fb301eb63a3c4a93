package dev.enlist.tx.internal.state;

import dev.enlist.tx.internal.dialect.Controls;
import dev.enlist.tx.internal.support.Stack;
import dev.enlist.tx.spi.wire.Command;
import dev.enlist.tx.spi.wire.Control;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** A command on its way through a transaction. It changes only under the transaction's lock, before it is delivered. */
public final class QueuedCommand {

    enum Urgency {
        /** Someone waits for it. */
        AWAITED,
        /** It stays queued until an awaited one takes it along. */
        PASSENGER,
        /** A passenger that counts against the limit on deferred writes. */
        DEFERRED,
        /** The deferred write that has reached that limit, and so is waited for. */
        FLUSHING
    }

    final Command command;

    /** The frame that its failure dooms, and whose doom keeps it from being sent. */
    final Frame frame;

    private final Consumer<@Nullable Throwable> observer;
    private Urgency urgency;
    private @Nullable Throwable outcome;

    /** One of the user's. */
    public QueuedCommand(Command command, Frame frame, boolean deferred, Consumer<@Nullable Throwable> observer) {
        this.command = command;
        this.frame = frame;
        this.urgency = deferred ? Urgency.DEFERRED : Urgency.AWAITED;
        this.observer = observer;
    }

    QueuedCommand(Command command, Frame frame, Urgency urgency) {
        this(command, frame, false, Controls::unwatched);
        this.urgency = urgency;
    }

    boolean isAwaited() {
        return urgency == Urgency.AWAITED || urgency == Urgency.FLUSHING;
    }

    /** Whether someone waits for it who hears nothing until its whole flight has landed. */
    boolean waitsForLanding() {
        return isAwaited() && !command.endsAhead();
    }

    boolean isDeferred() {
        return urgency == Urgency.DEFERRED || urgency == Urgency.FLUSHING;
    }

    void flush() {
        urgency = Urgency.FLUSHING;
    }

    boolean isControl() {
        return command instanceof Control;
    }

    boolean is(Control.Kind kind) {
        return command instanceof Control control && control.kind() == kind;
    }

    /** Whether it must not be sent. */
    boolean isBlocked() {
        return frame.isDoomed() && !is(Control.Kind.ROLLBACK);
    }

    void settle(@Nullable Throwable failure) {
        outcome = failure;
        if (isDeferred()) {
            frame.tx.deferredWriteEnded(command);
        }
    }

    /** Settles it with the reason why its frame cannot go on. */
    void refuse() {
        settle(frame.refusal(isAwaited()));
    }

    /** Runs user code, so never with the lock held. */
    void deliver() {
        observer.accept(outcome);
        Stack.callOut(frame.tx, () -> command.finish(outcome), frame.tx::crash);
    }
}
