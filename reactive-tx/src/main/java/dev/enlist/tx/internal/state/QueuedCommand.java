package dev.enlist.tx.internal.state;

import dev.enlist.tx.internal.dialect.Controls;
import dev.enlist.tx.internal.support.Stack;
import dev.enlist.tx.spi.wire.Command;
import dev.enlist.tx.spi.wire.Control;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * A command on its way through a transaction. Its fields change only under the transaction's lock, before its outcome
 * is delivered.
 */
public final class QueuedCommand {

    enum Urgency {
        /** Someone waits for the command, so it causes a flight. */
        AWAITED,
        /** The command stays queued until it can share the flight of a later, awaited command. */
        PASSENGER,
        /** A passenger that counts against the limit on deferred writes. */
        DEFERRED,
        /** The deferred write that has reached the limit on deferred writes, and so is awaited. */
        FLUSHING
    }

    final Command command;

    /** The frame that is doomed if the command fails. The command is not sent if this frame is doomed already. */
    final Frame frame;

    private final Consumer<@Nullable Throwable> observer;
    /** Whether it is one of Enlist's own that changes settings for the commands behind it. */
    boolean isSwitch;

    private Urgency urgency;
    private @Nullable Throwable outcome;

    /** Wraps a command that the user has submitted. */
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

    /** Whether someone waits for the command and gets its outcome only when the whole flight has landed. */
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

    /** Whether the command must not be sent, because its frame is doomed. */
    boolean isBlocked() {
        return frame.isDoomed() && !is(Control.Kind.ROLLBACK);
    }

    void settle(@Nullable Throwable failure) {
        outcome = failure;
        if (isDeferred()) {
            frame.tx.deferredWriteEnded(command);
        }
    }

    /** Sets the command's outcome to the reason why its frame cannot go on. */
    void refuse() {
        settle(frame.refusal(isAwaited(), command));
    }

    /** Delivers the outcome. This runs user code, so it must not be called with the transaction's lock held. */
    void deliver() {
        observer.accept(outcome);
        Stack.callOut(frame.tx, () -> command.finish(outcome), frame.tx::crash);
    }

    static void deliver(List<QueuedCommand> all) {
        for (int i = 0; i < all.size(); i++) {
            all.get(i).deliver();
        }
    }
}
