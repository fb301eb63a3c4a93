package dev.enlist.spring.internal;

import dev.enlist.tx.Transaction;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import java.lang.reflect.Field;
import java.util.AbstractMap;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;
import org.springframework.r2dbc.connection.ConnectionFactoryUtils;
import org.springframework.r2dbc.connection.ConnectionHolder;
import org.springframework.transaction.NoTransactionException;
import org.springframework.transaction.reactive.TransactionContext;
import org.springframework.transaction.reactive.TransactionSynchronizationManager;
import org.springframework.util.ReflectionUtils;
import reactor.core.publisher.Mono;

/**
 * A context's resources, in which the enlisting factories can be found but never bound. Spring would keep one
 * connection for the whole context, in a map that is not thread-safe. Here its clients take and close one for each
 * statement, and the scope in the subscriber's Context decides where each goes.
 */
final class FactoryResources extends AbstractMap<Object, Object> {

    /** Spring has no way to give a context its map. Null where the field cannot be set. */
    private static final @Nullable Field RESOURCES = resourcesField();

    private static final StackWalker CALLERS = StackWalker.getInstance(StackWalker.Option.RETAIN_CLASS_REFERENCE);

    private record Key(ConnectionFactory enlisting) {

        /**
         * Only Spring's own map asks for this, in another manager's context that has yet to be adopted. A client that found
         * nothing there would bind its connection, and could lose it to a cancellation on the way.
         */
        @Override
        public int hashCode() {
            if (isClientAsking()) {
                throw new NeverBound();
            }
            return enlisting.hashCode();
        }

        @Override
        public boolean equals(@Nullable Object other) {
            return other instanceof Key key && key.enlisting.equals(enlisting);
        }
    }

    /** All other keys. */
    private final Map<Object, Object> rest;

    private volatile @Nullable Transaction transaction;
    private volatile boolean absent;

    private FactoryResources(Map<Object, Object> rest) {
        this.rest = rest;
    }

    private static @Nullable Field resourcesField() {
        Field field = ReflectionUtils.findField(TransactionContext.class, "resources", Map.class);
        return field != null && field.trySetAccessible() ? field : null;
    }

    /** What Spring is to look the factory up by. If no map can answer for it, every lookup is refused instead. */
    static Object keyOf(ConnectionFactory enlisting) {
        if (RESOURCES == null) {
            throw new NeverBound();
        }
        return new Key(enlisting);
    }

    /** Has the context keep all other keys in that map. Returns false if it cannot. */
    static boolean give(TransactionContext context, Map<Object, Object> rest) {
        if (RESOURCES != null) {
            ReflectionUtils.setField(RESOURCES, context, new FactoryResources(rest));
        }
        return RESOURCES != null;
    }

    /** The context's resources without the factories. */
    static Map<Object, Object> restOf(TransactionContext context) {
        Map<Object, Object> all = context.getResources();
        return all instanceof FactoryResources own ? own.rest : all;
    }

    /** Makes the factories present in a context that still has Spring's own map. */
    static void adopt(TransactionContext context) {
        if (!(context.getResources() instanceof FactoryResources)) {
            // The first statements in another manager's context can come side by side.
            synchronized (context) {
                if (!(context.getResources() instanceof FactoryResources)) {
                    give(context, context.getResources());
                }
            }
        }
    }

    /** Makes them that transaction's or, if there is none, absent until a client asks for a connection. */
    static void standFor(TransactionContext context, @Nullable Transaction transaction) {
        adopt(context);
        if (context.getResources() instanceof FactoryResources resources) {
            resources.transaction = transaction;
            resources.absent = transaction == null;
        }
    }

    @Override
    public @Nullable Object get(@Nullable Object key) {
        if (!(key instanceof Key factory)) {
            return rest.get(key);
        }
        if (absent && isClientAsking()) {
            absent = false;
        }
        return absent ? null : new Unheld(factory.enlisting(), transaction);
    }

    /** DatabaseClient closes a connection only if it finds the factory. Of a context's statements, the first looks. */
    private static boolean isClientAsking() {
        return CALLERS.walk(frames -> frames.map(StackWalker.StackFrame::getDeclaringClass)
                        .filter(type -> type != Key.class
                                && !Map.class.isAssignableFrom(type)
                                && type != TransactionSynchronizationManager.class)
                        .findFirst()
                        .orElse(null))
                == ConnectionFactoryUtils.class;
    }

    /** A client binds its connection if it looked before the context was adopted. A manager is refused. */
    @Override
    public @Nullable Object put(Object key, Object value) {
        if (!(key instanceof Key)) {
            return rest.put(key, value);
        }
        if (!(value instanceof ConnectionHolder clients && clients.isSynchronizedWithTransaction())) {
            throw new NeverBound();
        }
        if (clients.isOpen()) {
            // Emptied, so that its synchronization has nothing to close.
            clients.released();
        }
        return null;
    }

    /** The factories stay, as statements that are still running must find them. */
    @Override
    public @Nullable Object remove(@Nullable Object key) {
        return key instanceof Key ? get(key) : rest.remove(key);
    }

    @Override
    public Set<Entry<Object, Object>> entrySet() {
        return rest.entrySet();
    }

    /** Serves the application, and refuses the questions that only Spring's clients and manager can ask. */
    private static final class Unheld extends ConnectionHolder {

        private final ConnectionFactory enlisting;
        private final @Nullable Transaction transaction;

        @SuppressWarnings("NullAway") // Spring has no constructor for an empty holder.
        Unheld(ConnectionFactory enlisting, @Nullable Transaction transaction) {
            super(null);
            this.enlisting = enlisting;
            this.transaction = transaction;
        }

        @Override
        public Connection getConnection() {
            if (transaction == null) {
                throw new IllegalStateException("No connection is kept for this TransactionContext: each statement"
                        + " takes its own. Get one from the ConnectionFactory, and close it.");
            }
            // In a transaction, a handle is emitted at once.
            AtomicReference<@Nullable Connection> handle = new AtomicReference<>();
            transaction.attach(Mono.<Connection>from(enlisting.create())).subscribe(handle::set);
            return Objects.requireNonNull(handle.get());
        }

        @Override
        protected boolean hasConnection() {
            throw new NeverBound();
        }

        @Override
        protected boolean isTransactionActive() {
            throw new NeverBound();
        }
    }

    /** It tells Spring's clients that they are outside a transaction, and stops its manager, which would bypass scopes. */
    private static final class NeverBound extends NoTransactionException {

        NeverBound() {
            super("Enlist runs the transactions of this ConnectionFactory, so an R2dbcTransactionManager cannot. Inject"
                    + " the ReactiveTransactionManager or TransactionalOperator bean instead of creating a manager.");
        }

        @Override
        public synchronized Throwable fillInStackTrace() {
            return this;
        }
    }
}
