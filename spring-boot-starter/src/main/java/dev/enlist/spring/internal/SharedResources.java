package dev.enlist.spring.internal;

import dev.enlist.tx.Participant;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionEndedException;
import java.util.AbstractMap;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.springframework.r2dbc.connection.ConnectionHolder;
import org.springframework.transaction.reactive.TransactionContext;
import reactor.core.publisher.Mono;

/**
 * The resources of a savepoint's or a joined operator's context: its transaction's, and a few of its own in front of them.
 * A copy would not do, as a connection to another database that one binds must serve the next, or each would hold one to
 * the end.
 */
final class SharedResources extends AbstractMap<Object, Object> {

    /** It is the lock for both. */
    private final Map<Object, Object> shared;

    private final Map<Object, @Nullable Object> own = new HashMap<>();
    private final Transaction savepoint;

    private SharedResources(Map<Object, Object> outer, Transaction savepoint) {
        this.shared = outer instanceof SharedResources further ? further.shared : outer;
        this.savepoint = savepoint;
    }

    /** Where a context cannot be given a map, it gets a copy. */
    static void give(TransactionContext context, TransactionContext outer, Transaction savepoint) {
        SharedResources resources = new SharedResources(FactoryResources.restOf(outer), savepoint);
        resources.own.putAll(FactoryResources.restOf(context));
        if (!FactoryResources.give(context, resources)) {
            context.getResources().putAll(outer.getResources());
        }
    }

    @Override
    public @Nullable Object get(@Nullable Object key) {
        synchronized (shared) {
            return own.getOrDefault(key, shared.get(key));
        }
    }

    /** What is bound already, as it can be by a savepoint that runs beside this one, is hidden rather than replaced. */
    @Override
    public @Nullable Object put(Object key, Object value) {
        synchronized (shared) {
            if (own.containsKey(key) || shared.putIfAbsent(key, value) != null) {
                return own.put(key, value);
            }
        }
        if (!(value instanceof ConnectionHolder)) {
            takeBackOnRollback(key, value);
        }
        return null;
    }

    /** The synchronization that looks after a resource hears of no commit then, so later work must bind another. */
    private void takeBackOnRollback(Object key, Object value) {
        try {
            savepoint.enlist(new Participant() {
                @Override
                public Mono<Void> prepare() {
                    return Mono.empty();
                }

                @Override
                public Mono<Void> commit() {
                    return Mono.empty();
                }

                @Override
                public Mono<Void> rollback() {
                    return Mono.fromRunnable(() -> takeBack(key, value));
                }
            });
        } catch (TransactionEndedException inAHook) {
            takeBack(key, value);
        }
    }

    private void takeBack(Object key, Object value) {
        synchronized (shared) {
            if (shared.remove(key, value)) {
                own.put(key, value);
            }
        }
    }

    /** What its own has hidden stays hidden: Spring looks again before it closes the connection that it has unbound. */
    @Override
    public @Nullable Object remove(@Nullable Object key) {
        synchronized (shared) {
            return own.containsKey(key) ? own.replace(key, null) : shared.remove(key);
        }
    }

    @Override
    public Set<Entry<Object, Object>> entrySet() {
        synchronized (shared) {
            Map<Object, Object> all = new HashMap<>(shared);
            all.putAll(own);
            all.values().removeIf(Objects::isNull);
            return all.entrySet();
        }
    }
}
