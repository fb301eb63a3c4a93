package dev.enlist.spring.internal;

import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionListener;
import dev.enlist.tx.internal.source.Source;
import dev.enlist.tx.internal.source.StatementTracer;
import dev.enlist.tx.spi.wire.Command;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import reactor.util.Logger;
import reactor.util.Loggers;
import reactor.util.context.ContextView;

/** Several listeners as the one that a Database takes. None can keep the others from hearing. */
public record StatementListeners(List<TransactionListener> all) implements StatementTracer {

    private static final Logger LOG = Loggers.getLogger(TransactionListener.class);

    @Override
    public Consumer<@Nullable Throwable> onCommandStart(
            @Nullable Transaction transaction, Source source, Command command, ContextView context) {
        List<Consumer<@Nullable Throwable>> endings = new ArrayList<>();
        tell(all, listener -> {
            Consumer<@Nullable Throwable> ending =
                    StatementTracer.start(listener, transaction, source, command, context);
            if (ending != null) {
                endings.add(ending);
            }
        });
        return failure -> tell(endings, ending -> ending.accept(failure));
    }

    @Override
    public void onStatement(
            @Nullable Transaction transaction, String sql, Duration duration, @Nullable Throwable failure) {
        tell(all, listener -> listener.onStatement(transaction, sql, duration, failure));
    }

    private static <T> void tell(List<T> audience, Consumer<T> event) {
        for (T each : audience) {
            try {
                event.accept(each);
            } catch (RuntimeException failure) {
                LOG.warn("A transaction listener failed; the statement is not affected", failure);
            }
        }
    }
}
