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

/**
 * The entry point for reads that may share a flight with other callers' reads. Only reads submitted to the same
 * instance share flights.
 */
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
     * @param again creates an equivalent command for the same subscriber, if the read must be sent again. The replaced
     *     command is never finished.
     */
    public Disposable submit(
            ContextView context, Command command, Supplier<Command> again, @Nullable TransactionListener listener) {
        return sharing.suits(context, command)
                ? sharing.start(
                        context, command, again, Listeners.NONE.or(listener).starting(null, source, command, context))
                : Enlistment.submit(context, source, command, listener, true);
    }
}
