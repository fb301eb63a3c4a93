package dev.enlist.spring.internal;

import java.lang.reflect.Field;
import java.util.AbstractMap;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.springframework.transaction.reactive.TransactionContext;

/**
 * The resources of a savepoint's context, which are its transaction's but for one entry of its own. A copy would not do: a
 * connection to another database that one savepoint binds must serve the next, or each would hold one to the end.
 */
final class SharedResources extends AbstractMap<Object, Object> {

    private final Map<Object, Object> shared;
    private final Object ownKey;
    private final Object ownValue;

    private SharedResources(Map<Object, Object> shared, Object ownKey, Object ownValue) {
        this.shared = shared instanceof SharedResources further ? further.shared : shared;
        this.ownKey = ownKey;
        this.ownValue = ownValue;
    }

    /** Spring has no way to give a context its map. Where the field cannot be set, the context gets a copy. */
    static void give(TransactionContext savepoint, TransactionContext transaction, Object ownKey, Object ownValue) {
        try {
            Field resources = TransactionContext.class.getDeclaredField("resources");
            resources.setAccessible(true);
            resources.set(savepoint, new SharedResources(transaction.getResources(), ownKey, ownValue));
        } catch (ReflectiveOperationException | RuntimeException anotherVersion) {
            savepoint.getResources().putAll(transaction.getResources());
            savepoint.getResources().put(ownKey, ownValue);
        }
    }

    @Override
    public @Nullable Object get(@Nullable Object key) {
        return ownKey.equals(key) ? ownValue : shared.get(key);
    }

    @Override
    public @Nullable Object put(Object key, Object value) {
        return shared.put(key, value);
    }

    @Override
    public @Nullable Object remove(@Nullable Object key) {
        return shared.remove(key);
    }

    @Override
    public Set<Entry<Object, Object>> entrySet() {
        return shared.entrySet();
    }
}
