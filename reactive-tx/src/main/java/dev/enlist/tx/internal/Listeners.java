package dev.enlist.tx.internal;

import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionListener;
import dev.enlist.tx.spi.Command;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import reactor.util.Logger;
import reactor.util.Loggers;
import reactor.util.context.ContextView;

/** Calls listeners so that none can disturb the transaction or the others. */
final class Listeners {

    private static final Logger LOG = Loggers.getLogger(TransactionListener.class);

    private final List<TransactionListener> all;

    private Listeners(List<TransactionListener> all) {
        this.all = all;
    }

    static Listeners add(@Nullable Listeners before, TransactionListener listener) {
        List<TransactionListener> all = new ArrayList<>(before == null ? List.of() : before.all);
        all.add(listener);
        return new Listeners(all);
    }

    static @Nullable Listeners of(@Nullable TransactionListener listener) {
        return listener == null ? null : new Listeners(List.of(listener));
    }

    /** Announces a statement, and returns those who must hear of its end. */
    static @Nullable Listeners starting(
            @Nullable Listeners listeners, @Nullable Transaction transaction, Command command, ContextView context) {
        if (listeners == null) {
            return null;
        }
        List<TransactionListener> audience = new ArrayList<>(listeners.all);
        listeners.tell(listener -> {
            Consumer<@Nullable Throwable> ending = listener.onStatementStart(transaction, command.sql(), context);
            if (ending != null) {
                audience.add(new Ending(ending));
            }
        });
        return new Listeners(audience);
    }

    private record Ending(Consumer<@Nullable Throwable> callback) implements TransactionListener {
        @Override
        public void onStatement(
                @Nullable Transaction transaction, String sql, Duration duration, @Nullable Throwable failure) {
            callback.accept(failure);
        }
    }

    static Duration since(long startNanos) {
        return Duration.ofNanos(System.nanoTime() - startNanos);
    }

    void tell(Consumer<TransactionListener> event) {
        for (TransactionListener listener : all) {
            try {
                event.accept(listener);
            } catch (Throwable failure) {
                LOG.warn("A transaction listener failed; the transaction is not affected", failure);
            }
        }
    }
}
