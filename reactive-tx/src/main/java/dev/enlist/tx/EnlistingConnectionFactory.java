package dev.enlist.tx;

import dev.enlist.tx.internal.entry.Enlistment;
import dev.enlist.tx.internal.foreign.Lender;
import dev.enlist.tx.internal.source.LookupRouter;
import dev.enlist.tx.internal.source.Source;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.ConnectionFactoryMetadata;
import io.r2dbc.spi.Wrapped;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;
import reactor.util.context.ContextView;

/**
 * Lets any R2DBC client, such as Spring's {@code DatabaseClient} or jOOQ, run in the ambient transaction. It must be
 * the outermost wrapper, around the pool. It and the factory that it wraps count as one database.
 *
 * <p>In a transaction, the client's own begin and commit mark out a joined scope. Its rollback, or its closing between
 * the two, dooms the transaction. Its savepoints, and SQL such as {@code COMMIT}, are refused with a {@link
 * ScopeViolationException}. Instances are immutable and thread-safe.
 */
public final class EnlistingConnectionFactory implements ConnectionFactory, Wrapped<ConnectionFactory> {

    private final Lender lender;
    private final @Nullable ContextView bound;
    private final boolean transactionRequired;

    private EnlistingConnectionFactory(Lender lender, @Nullable ContextView bound, boolean transactionRequired) {
        this.lender = lender;
        this.bound = bound;
        this.transactionRequired = transactionRequired;
    }

    /** Wraps the factory, or returns it if it is wrapped already. Nothing connects, and closing it stays with you. */
    public static EnlistingConnectionFactory of(ConnectionFactory factory) {
        return factory instanceof EnlistingConnectionFactory enlisting
                ? enlisting
                : new EnlistingConnectionFactory(Lender.pipelining(Source.of(factory), false), null, false);
    }

    /**
     * A copy that looks for the transaction in this Context rather than in its subscriber's. It is for clients that do
     * not pass the Context on, as jOOQ 3.19 does not. Make one per subscription, in {@code deferContextual}.
     */
    public EnlistingConnectionFactory boundTo(ContextView context) {
        return new EnlistingConnectionFactory(lender, Objects.requireNonNull(context, "context"), transactionRequired);
    }

    /**
     * A copy whose {@link #create} fails with {@link ScopeViolationException} where there is no transaction, unless
     * {@code suppress()}, {@code never()} or {@code session()} asked for that. It turns a lost Context into an error.
     */
    public EnlistingConnectionFactory requireTransaction() {
        return new EnlistingConnectionFactory(lender, bound, true);
    }

    /** A copy whose statements are never pipelined: each is sent by the driver's own calls. */
    public EnlistingConnectionFactory portable() {
        return new EnlistingConnectionFactory(lender.portable(), bound, transactionRequired);
    }

    /**
     * A copy that pipelines statements in a transaction even if connections have a wrapper, such as r2dbc-proxy's,
     * which then does not see them. It has no effect on a {@link #portable} one.
     */
    public EnlistingConnectionFactory beneathWrappers() {
        return new EnlistingConnectionFactory(lender.beneathWrappers(), bound, transactionRequired);
    }

    /**
     * In a transaction, subscribing emits at once a handle on the transaction's connection, which is taken at the first
     * statement. A statement that has been subscribed runs to its end even if its subscriber cancels.
     *
     * <p>Outside one, subscribing borrows an ordinary connection, which the subscriber must close. Cancelling lets the
     * borrowing finish, and gives the connection back.
     *
     * <p>A handle that is carried into a {@code nested()} scope works for that scope. In {@code requiresNew()} or
     * {@code suppress()} it refuses statements, and after the transaction's end they fail with
     * {@link TransactionEndedException}. On a handle:
     *
     * <ul>
     *   <li>After {@code setAutoCommit(false)}, the next statement begins a joined scope, which
     *       {@code setAutoCommit(true)} commits. {@code isAutoCommit()} is always false.
     *   <li>{@code rollbackTransaction} does nothing if the client has neither begun nor run anything since its last
     *       commit.
     *   <li>A weaker isolation level than the transaction's changes nothing, nor does read-only.
     *   <li>{@code setLockWaitTimeout} and {@code setStatementTimeout} last until the transaction ends. They are
     *       refused on an engine that cannot limit a setting to one transaction.
     *   <li>Of a text that holds BEGIN, COMMIT, ROLLBACK, SAVEPOINT or SET TRANSACTION, nothing is sent.
     *   <li>{@code getMetadata} needs no connection. The version is "unknown" until a statement has run in a
     *       transaction through this factory.
     * </ul>
     *
     * <p>A handle's results deliver rows as they come, and an update count once its statement has succeeded. One that
     * nobody has subscribed to holds copies of its rows, and can be read even after the commit. A failure is always an
     * error signal, never a {@code Message} segment, and has doomed the transaction before the client sees it. If the
     * result is not being read, {@code execute()} signals it too.
     */
    @Override
    public Mono<Connection> create() {
        return Mono.deferContextual(own -> {
            ContextView context = bound != null ? bound : own;
            if (transactionRequired && !Enlistment.inTransaction(context) && !Enlistment.isSuppressed(context)) {
                return Mono.error(new ScopeViolationException("A connection was asked for outside any transaction,"
                        + " and this factory is requireTransaction(). Run the work in a scope. If it is in one, the"
                        + " client has dropped the Reactor Context, as jOOQ does without a SubscriberProvider: give it one, or"
                        + " boundTo(context)."));
            }
            return lender.lend(context);
        });
    }

    /** The wrapped factory's metadata. */
    @Override
    public ConnectionFactoryMetadata getMetadata() {
        return LookupRouter.metadataOf(unwrap());
    }

    /** The wrapped factory, whose connections are never enlisted. */
    @Override
    public ConnectionFactory unwrap() {
        return lender.factory();
    }

    @Override
    public String toString() {
        return "EnlistingConnectionFactory[" + getMetadata().getName() + "]";
    }
}
