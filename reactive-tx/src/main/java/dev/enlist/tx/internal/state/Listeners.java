package dev.enlist.tx.internal.state;

import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionListener;
import dev.enlist.tx.internal.connection.DebugLog;
import dev.enlist.tx.internal.source.Source;
import dev.enlist.tx.internal.source.StatementTracer;
import dev.enlist.tx.spi.wire.Command;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import reactor.util.Logger;
import reactor.util.Loggers;
import reactor.util.context.ContextView;

/** Calls listeners so that none can disturb the transaction or the others. */
public record Listeners(List<TransactionListener> all) {

    public static final Listeners NONE = new Listeners(List.of());

    private static final Logger LOG = Loggers.getLogger(TransactionListener.class);

    public Listeners and(TransactionListener listener) {
        return new Listeners(Stream.concat(all.stream(), Stream.of(listener)).toList());
    }

    /** These listeners or, if there are none, the given one. */
    public Listeners or(@Nullable TransactionListener fallback) {
        return fallback == null || !all.isEmpty() ? this : new Listeners(List.of(fallback));
    }

    /** Announces a statement, and returns what to call when it has ended. Without listeners, nothing is timed. */
    public Consumer<@Nullable Throwable> starting(
            @Nullable Transaction transaction, Source source, Command command, ContextView context) {
        return DebugLog.statement(
                transaction, command, all.isEmpty() ? failure -> {} : announce(transaction, source, command, context));
    }

    private Consumer<@Nullable Throwable> announce(
            @Nullable Transaction transaction, Source source, Command command, ContextView context) {
        List<Consumer<@Nullable Throwable>> endings = new ArrayList<>(1);
        tell(listener -> Optional.ofNullable(StatementTracer.start(listener, transaction, source, command, context))
                .ifPresent(endings::add));
        long start = System.nanoTime();
        return failure -> {
            Duration took = since(start);
            tell(listener -> listener.onStatement(transaction, command.sql(), took, failure));
            tell(endings, ending -> ending.accept(failure));
        };
    }

    public static Duration since(long startNanos) {
        return Duration.ofNanos(System.nanoTime() - startNanos);
    }

    public void tell(Consumer<TransactionListener> event) {
        tell(all, event);
    }

    private static <L> void tell(List<L> audience, Consumer<L> event) {
        for (int i = 0; i < audience.size(); i++) {
            try {
                event.accept(audience.get(i));
            } catch (Throwable failure) {
                LOG.warn("A transaction listener failed; the transaction is not affected", failure);
            }
        }
    }
}
