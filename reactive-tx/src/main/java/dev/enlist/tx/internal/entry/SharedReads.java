package dev.enlist.tx.internal.entry;

import dev.enlist.tx.TransactionListener;
import dev.enlist.tx.internal.connection.Activity;
import dev.enlist.tx.internal.connection.TimeSheet;
import dev.enlist.tx.internal.sharing.Sharing;
import dev.enlist.tx.internal.source.Source;
import dev.enlist.tx.internal.state.Listeners;
import dev.enlist.tx.spi.wire.Command;
import dev.enlist.tx.spi.wire.ExecutionPath;
import java.util.function.Consumer;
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
        if (!sharing.suits(context, command)) {
            return Enlistment.submit(context, source, command, listener, true);
        }
        Consumer<@Nullable Throwable> observer = Listeners.NONE.or(listener).starting(null, source, command, context);
        TimeSheet sheet = context.getOrDefault(TimeSheet.class, null);
        if (sheet == null) {
            return sharing.start(context, command, again, observer);
        }
        sheet.begin(Activity.SHARED_READ);
        return sharing.start(context, command, again, observer.andThen(failure -> sheet.end(Activity.SHARED_READ)));
    }
}
