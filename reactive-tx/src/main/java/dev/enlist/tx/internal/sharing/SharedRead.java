package dev.enlist.tx.internal.sharing;

import dev.enlist.tx.internal.connection.Holders;
import dev.enlist.tx.internal.context.Crashes;
import dev.enlist.tx.internal.scope.AutoCommit;
import dev.enlist.tx.internal.source.PoolQueue;
import dev.enlist.tx.internal.support.Stack;
import dev.enlist.tx.internal.watch.Watches;
import dev.enlist.tx.spi.wire.Command;
import java.util.concurrent.CancellationException;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import reactor.core.Disposable;
import reactor.core.Disposables;
import reactor.util.context.ContextView;

/** One caller's read. It may be sent more than once, each time as a new command, and only the last is finished. */
final class SharedRead implements Disposable {

    final SharingScore record;

    /** When the read entered its queue. Guarded by that queue's lock. */
    long queuedAt;

    private final Sharing sharing;
    private final ContextView context;
    private final Supplier<Command> commands;
    private final Consumer<@Nullable Throwable> observer;
    private final Disposable.Swap alone = Disposables.swap();

    /** The command that is queued or in a shared flight. Whoever takes it out decides what becomes of the read. */
    private final AtomicReference<@Nullable Command> shared = new AtomicReference<>();

    /**
     * Whether the read has been queued a second time. After that it runs alone, so that another text which always fails
     * cannot keep it waiting.
     */
    private volatile boolean resent;

    SharedRead(
            Sharing sharing,
            SharingScore record,
            ContextView context,
            Supplier<Command> commands,
            Consumer<@Nullable Throwable> observer) {
        this.sharing = sharing;
        this.record = record;
        this.context = context;
        this.commands = commands;
        this.observer = observer;
    }

    /** Queues the command for a shared flight if it may have one, and otherwise runs it alone. */
    void start(Command command) {
        command.subscribedIn(context);
        if (record.mayShare()) {
            shared.set(command);
            if (alone.isDisposed()) {
                dispose();
                return;
            } else if (sharing.offer(this) || !shared.compareAndSet(command, null)) {
                return;
            }
        }
        runAlone(command);
    }

    private void runAlone(Command command) {
        alone.update(AutoCommit.start(context, sharing.source, command, true, Watches.ALL, (failure, flown) -> {
            if (failure == null) {
                sharing.roundTrip.flew(flown);
            }
            if (flown >= 0) {
                sharing.score(record, command, flown, 1);
            }
            observer.accept(failure);
        }));
    }

    /**
     * Called when the read turns out to be the only one in its flight, so that cancelling the read may stop the flight.
     */
    void fliesAlone(Disposable stop) {
        alone.update(stop);
    }

    /** The command to send, or null if the caller has cancelled. */
    @Nullable
    Command command() {
        return shared.get();
    }

    /** Finishes the read, once the command has been answered or its flight has been refused a connection. */
    void deliver(Command command, @Nullable Throwable refusal) {
        if (shared.compareAndSet(command, null)) {
            finish(command, refusal != null ? refusal : command.localFailure());
        }
    }

    /** Fails the read, which has waited for as long as the pool allows. */
    void timeOut() {
        Command command = command();
        if (command != null) {
            PoolQueue pool = sharing.source.pool();
            deliver(command, Holders.noteOn(pool.timeout(), pool));
        }
    }

    private void finish(Command command, @Nullable Throwable failure) {
        observer.accept(failure);
        Stack.callOut(this, () -> command.finish(failure), fatal -> Crashes.report(context, fatal));
    }

    /**
     * Sends the read again as a new command, as its flight has not served it. Any late answer to the old command is
     * dropped.
     */
    void sendAgain(Command command, boolean mayShare) {
        if (!shared.compareAndSet(command, null)) {
            return;
        }
        Command next;
        try {
            next = commands.get();
        } catch (Throwable failure) {
            finish(command, failure);
            return;
        }
        command.replaceBy(next);
        if (mayShare && !resent) {
            resent = true;
            start(next);
        } else {
            next.subscribedIn(context);
            runAlone(next);
        }
    }

    /** Cancels the read. A flight that it shares with other reads goes on, and is never cancelled. */
    @Override
    public void dispose() {
        alone.dispose();
        if (shared.getAndSet(null) != null) {
            observer.accept(new CancellationException("The read was cancelled."));
        }
    }
}
