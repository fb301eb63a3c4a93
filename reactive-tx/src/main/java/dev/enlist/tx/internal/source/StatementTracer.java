package dev.enlist.tx.internal.source;

import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionListener;
import dev.enlist.tx.spi.wire.Command;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import reactor.util.context.ContextView;

/** A listener that is shown a statement's database and command, where others get only its text. */
public interface StatementTracer extends TransactionListener {

    /** Called in place of {@link #onStatementStart}. The command's counts can be read once the command has ended. */
    @Nullable
    Consumer<@Nullable Throwable> onCommandStart(
            @Nullable Transaction transaction, Source source, Command command, ContextView context);

    /** Tells the listener that a statement starts: with the command if it is a tracer, and otherwise with the text. */
    static @Nullable Consumer<@Nullable Throwable> start(
            TransactionListener listener,
            @Nullable Transaction transaction,
            Source source,
            Command command,
            ContextView context) {
        return listener instanceof StatementTracer tracer
                ? tracer.onCommandStart(transaction, source, command, context)
                : listener.onStatementStart(transaction, command.sql(), context);
    }
}
