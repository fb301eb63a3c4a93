package dev.enlist.tx.internal;

import dev.enlist.tx.TransactionListener;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import reactor.util.Logger;
import reactor.util.Loggers;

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
