package dev.enlist.tx.internal.entry;

import dev.enlist.tx.TransactionListener;
import dev.enlist.tx.internal.sharing.Sharing;
import dev.enlist.tx.internal.source.Source;
import dev.enlist.tx.internal.state.Listeners;
import dev.enlist.tx.spi.wire.Command;
import dev.enlist.tx.spi.wire.ExecutionPath;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import reactor.core.Disposable;
import reactor.util.context.ContextView;

/** The way in for reads that may share a flight with other callers'. Those that go through one instance can. */
public final class SharedReads {

    private final Source source;
    private final Sharing sharing;

    public SharedReads(Source source, ExecutionPath path) {
        this.source = source;
        this.sharing = new Sharing(source, path);
    }

    /**
     * Like {@link Enlistment#submit} of a read-only command.
     *
     * @param again makes a like command for the same subscriber, in whose favour this one may never be finished
     */
    public Disposable submit(
            ContextView context, Command command, Supplier<Command> again, @Nullable TransactionListener listener) {
        return sharing.suits(context, command)
                ? sharing.start(
                        context, command, again, Listeners.NONE.or(listener).starting(null, source, command, context))
                : Enlistment.submit(context, source, command, listener, true);
    }
}
