package dev.enlist.spring.internal;

import dev.enlist.tx.Transaction;
import java.util.Map;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.springframework.transaction.reactive.TransactionContext;
import reactor.util.context.Context;

/**
 * The Context of a transaction's body. An operator or annotation of another manager puts an empty Spring context into
 * it, and nothing else would tell that one of the transaction before it is asked.
 */
final class WatchedContext implements Context {

    private final Context entries;
    private final Transaction transaction;

    WatchedContext(Context entries, Transaction transaction) {
        this.entries = entries;
        this.transaction = transaction;
    }

    static Context unwatched(Context context) {
        return context instanceof WatchedContext watched ? watched.entries : context;
    }

    @Override
    public Context put(Object key, Object value) {
        if (value instanceof TransactionContext spring) {
            SpringContexts.met(spring, transaction);
        }
        return new WatchedContext(entries.put(key, value), transaction);
    }

    @Override
    public Context delete(Object key) {
        Context rest = entries.delete(key);
        return rest == entries ? this : new WatchedContext(rest, transaction);
    }

    @Override
    @SuppressWarnings("TypeParameterUnusedInFormals") // As the interface has it.
    public <T> T get(Object key) {
        return entries.get(key);
    }

    @Override
    public <T> @Nullable T getOrDefault(Object key, @Nullable T defaultValue) {
        return entries.getOrDefault(key, defaultValue);
    }

    @Override
    public boolean hasKey(Object key) {
        return entries.hasKey(key);
    }

    @Override
    public int size() {
        return entries.size();
    }

    @Override
    public Stream<Map.Entry<Object, Object>> stream() {
        return entries.stream();
    }

    @Override
    public String toString() {
        return entries.toString();
    }
}
