package dev.enlist.tx.internal.foreign;

import dev.enlist.tx.TransactionException;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.internal.context.Outside;
import dev.enlist.tx.internal.entry.Enlistment;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.IsolationLevel;
import io.r2dbc.spi.TransactionDefinition;
import java.time.Duration;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Mono;
import reactor.util.context.ContextView;

/**
 * The handle that a client holds instead of a session's real connection. Each statement borrows the real connection
 * separately, so an open handle holds up nobody. A transaction that the client begins becomes a scope in the session,
 * and the handle is enlisted in that scope.
 */
sealed class SessionConnection extends EnlistedConnection permits SettingsConnection {

    /** The scope for a client's own transaction. It has no deadline, just as on any other connection. */
    private static final TransactionScope OWN = TransactionScope.required().noTimeout();

    private final Lender lender;
    private final ContextView session;

    private volatile ClientTransaction.@Nullable Span open;

    /** The number of nested begins inside the client's transaction that have not ended. */
    private final AtomicInteger depth = new AtomicInteger();

    /**
     * Whether the transaction is open only because auto-commit is off, so that an explicit begin adopts it instead of
     * nesting in it.
     */
    private final AtomicBoolean implicit = new AtomicBoolean();

    private volatile boolean manual;
    private volatile @Nullable IsolationLevel level;

    SessionConnection(Lender lender, ContextView session) {
        super(lender, null, session);
        this.lender = lender;
        this.session = session;
    }

    @Override
    boolean belongsTo(Outside place) {
        return Objects.equals(place.session(), Outside.at(session).session());
    }

    @Override
    public Mono<Void> beginTransaction() {
        return whileOpen(context -> open == null ? begin(scope()) : again(super.beginTransaction()));
    }

    @Override
    public Mono<Void> beginTransaction(TransactionDefinition definition) {
        boolean readOnly =
                Boolean.TRUE.equals(given(definition, "definition").getAttribute(TransactionDefinition.READ_ONLY));
        return whileOpen(context -> open == null
                ? begin(scopeFor(definition, readOnly ? scope().readOnly() : scope()))
                : again(super.beginTransaction(definition)));
    }

    private TransactionScope scope() {
        IsolationLevel chosen = level;
        return chosen == null ? OWN : OWN.isolation(chosen);
    }

    /**
     * Opens the client's transaction. The handle is enlisted on return, because a scope needs no connection to
     * subscribe its body.
     */
    private Mono<Void> begin(TransactionScope scope) {
        ClientTransaction.Span span = new ClientTransaction.Span();
        open = span;
        span.open(scope, session, this::moveTo);
        return Mono.empty();
    }

    private Mono<Void> beginImplicitly() {
        implicit.set(true);
        return begin(scope());
    }

    /**
     * Handles a begin while a transaction is open. A begin that adopts an implicit transaction joins it only to have
     * its options checked and applied; any other begin nests.
     */
    private Mono<Void> again(Mono<Void> join) {
        return join.then(Mono.defer(() ->
                implicit.getAndSet(false) ? super.commitTransaction() : Mono.fromRunnable(depth::incrementAndGet)));
    }

    @Override
    public Mono<Void> commitTransaction() {
        return whileOpen(context -> depth.get() > 0 ? shallower(super.commitTransaction()) : end(null));
    }

    @Override
    public Mono<Void> rollbackTransaction() {
        return Mono.defer(
                () -> depth.get() > 0 ? shallower(super.rollbackTransaction()) : end("called rollbackTransaction()"));
    }

    private Mono<Void> shallower(Mono<Void> end) {
        depth.decrementAndGet();
        return end;
    }

    /**
     * Ends the client's transaction, if it has one.
     *
     * @param rollback what the client did to cause a rollback, for the error message; null to commit
     */
    private Mono<Void> end(@Nullable String rollback) {
        ClientTransaction.Span span = open;
        if (span == null) {
            return Mono.empty();
        }
        open = null;
        depth.set(0);
        implicit.set(false);
        moveTo(session);
        Mono<Void> outcome =
                rollback == null ? span.commit() : span.fail(new TransactionException("A client " + rollback + "."));
        return manual ? beginImplicitly().then(outcome) : outcome;
    }

    @Override
    public Mono<Void> close() {
        return super.close().then(Mono.defer(() -> {
            manual = false;
            return end("closed its connection without committing");
        }));
    }

    @Override
    public boolean isAutoCommit() {
        return open == null;
    }

    @Override
    public Mono<Void> setAutoCommit(boolean autoCommit) {
        return whileOpen(context -> {
            manual = !autoCommit;
            if (autoCommit) {
                return super.setAutoCommit(true).then(Mono.defer(() -> end(null)));
            }
            return open == null ? beginImplicitly() : Mono.empty();
        });
    }

    @Override
    public IsolationLevel getTransactionIsolationLevel() {
        IsolationLevel chosen = level;
        return open == null && chosen != null ? chosen : super.getTransactionIsolationLevel();
    }

    @Override
    public Mono<Void> setTransactionIsolationLevel(IsolationLevel wanted) {
        given(wanted, "isolationLevel");
        return whileOpen(context ->
                open == null ? Mono.fromRunnable(() -> level = wanted) : super.setTransactionIsolationLevel(wanted));
    }

    @Override
    public Mono<Void> setLockWaitTimeout(Duration timeout) {
        return set(super.setLockWaitTimeout(timeout), connection -> connection.setLockWaitTimeout(timeout));
    }

    @Override
    public Mono<Void> setStatementTimeout(Duration timeout) {
        return set(super.setStatementTimeout(timeout), connection -> connection.setStatementTimeout(timeout));
    }

    /** Outside a transaction, a setting lasts for the rest of the session. */
    private Mono<Void> set(Mono<Void> inTransaction, Function<Connection, Publisher<Void>> forSession) {
        return whileOpen(context -> open != null
                ? inTransaction
                : Enlistment.call(lender.source, "", connection -> Mono.fromDirect(forSession.apply(connection)))
                        .contextWrite(context));
    }
}
