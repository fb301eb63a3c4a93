package dev.enlist.tx.internal.foreign;

import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.TransactionException;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.internal.context.Ambient;
import dev.enlist.tx.internal.context.Membership;
import dev.enlist.tx.internal.context.Outside;
import dev.enlist.tx.internal.entry.Enlistment;
import dev.enlist.tx.internal.entry.StatementRules;
import dev.enlist.tx.internal.entry.TransactionOnly;
import dev.enlist.tx.internal.state.ContextSettings;
import dev.enlist.tx.internal.support.TextQueries;
import dev.enlist.tx.internal.text.SqlFacts;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.spi.client.ClientCall;
import dev.enlist.tx.spi.client.ClientPath;
import dev.enlist.tx.spi.wire.Command;
import io.r2dbc.spi.Batch;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionMetadata;
import io.r2dbc.spi.IsolationLevel;
import io.r2dbc.spi.Result;
import io.r2dbc.spi.Statement;
import io.r2dbc.spi.TransactionDefinition;
import io.r2dbc.spi.ValidationDepth;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import reactor.core.Disposable;
import reactor.core.Disposables;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.context.ContextView;

/**
 * The handle that a client holds instead of the transaction's real connection. No call on the handle can end the
 * transaction, or have an effect that outlasts it.
 */
sealed class EnlistedConnection implements Connection permits SessionConnection {

    private static final TransactionScope JOINED = TransactionScope.mandatory();

    /**
     * The scope that the handle works for.
     *
     * @param member null in a session, between the client's transactions
     */
    private record Home(@Nullable Membership member, ContextView origin) {}

    private final Lender lender;
    private final ClientTransaction own = new ClientTransaction();
    private volatile Home home;
    private volatile boolean closed;

    EnlistedConnection(Lender lender, @Nullable Membership member, ContextView origin) {
        this.lender = lender;
        this.home = new Home(member, origin);
    }

    /** Makes the handle work for the scope of the given Context. */
    final void moveTo(ContextView origin) {
        home = new Home(Membership.in(origin), origin);
    }

    /** Rejects a null argument with IllegalArgumentException, which R2DBC requires instead of NullPointerException. */
    static <T> T given(@Nullable T argument, String name) {
        if (argument == null) {
            throw new IllegalArgumentException(name + " must not be null");
        }
        return argument;
    }

    @Override
    public Statement createStatement(String sql) {
        return new RecordedStatement(this, given(sql, "sql"));
    }

    @Override
    public Batch createBatch() {
        return new RecordedBatch(this);
    }

    /**
     * Runs a statement in the lane, once for each subscription.
     *
     * @param sets the values of each execution; there is at least one set
     * @param call null if the statement can run only by replaying the client's calls on the driver
     */
    Flux<Result> execute(
            List<String> texts,
            List<List<@Nullable Object>> sets,
            @Nullable ClientCall call,
            ClientCommand.Replay replay) {
        Flux<Result> results = Flux.<StagedResult>create(sink -> {
                    ContextView subscriber = sink.contextView();
                    ContextView context = placeOf(texts, contextFor(subscriber));
                    Throwable refusal = refusal(texts, sets, context, subscriber);
                    if (refusal != null) {
                        Enlistment.refuse(context, refusal, sink::error);
                        return;
                    }
                    own.beforeStatement(JOINED, context);
                    ClientCommand execution = new ClientCommand(
                            lender, context, String.join("; ", texts), sets.get(sets.size() - 1), replay, sink);
                    // Outside a transaction the driver commits each set of values by itself, which one flight cannot.
                    Command command = call == null || (call.sets().size() > 1 && !Enlistment.inTransaction(context))
                            ? execution
                            : lender.path.command(call, execution);
                    Disposable.Swap waiting = Disposables.swap();
                    sink.onCancel(() -> {
                        execution.wantNoMoreResults();
                        // A command that has been sent runs on, as Mono.from cancels after a result that it has yet to
                        // read.
                        if (!command.wasSent()) {
                            waiting.dispose();
                        }
                    });
                    waiting.replace(Enlistment.submit(context, lender.source, command, null));
                })
                .filter(StagedResult::handOver)
                .map(staged -> new ResultView(staged, segment -> true));
        if (home.member != null || (call != null && lender.path != ClientPath.PORTABLE)) {
            return results;
        }
        // The driver would give a write's rows before the COMMIT that settings need has even been sent.
        return Flux.deferContextual(
                subscriber -> !ContextSettings.in(contextFor(subscriber)).isEmpty() && mayWrite(texts)
                        ? results.collectList().flatMapIterable(all -> all)
                        : results);
    }

    final boolean mayWrite(List<String> texts) {
        return texts.stream()
                .flatMap(text -> SqlFacts.allOf(text, lender.source.syntax()).stream())
                .anyMatch(statement -> !statement.onlyReads());
    }

    private @Nullable Throwable refusal(
            List<String> texts, List<List<@Nullable Object>> sets, ContextView context, ContextView subscriber) {
        if (hasEnded(context)) {
            // Let the submission refuse the statement, with a better error than any below.
            return null;
        }
        if (closed) {
            return closedAlready();
        }
        if (isElsewhere(subscriber)) {
            return new ScopeViolationException("A statement in requiresNew() or suppress() used a connection of the"
                    + " suspended transaction, or one in another scope used a session's, and was not sent. Get the connection inside the inner scope, and do not"
                    + " let another transaction manager hold one across it.");
        }
        Throwable refusal = null;
        for (int i = 0; refusal == null && i < texts.size(); i++) {
            refusal = refusal(texts.get(i), sets, context);
        }
        return refusal;
    }

    private @Nullable Throwable refusal(String text, List<List<@Nullable Object>> sets, ContextView context) {
        Syntax syntax = lender.source.syntax();
        for (SqlFacts statement : ClientText.statements(text, syntax)) {
            Throwable refusal = StatementRules.refusal(statement);
            for (int i = 0;
                    refusal == null && i < sets.size() && !statement.settings().isEmpty();
                    i++) {
                refusal = StatementRules.refusal(statement, sets.get(i).toArray(), syntax, context, false);
            }
            if (refusal != null) {
                return refusal;
            }
        }
        return home.member == null ? null : StatementRules.refusalAsPartOf("transaction", text, lender.source);
    }

    /**
     * Returns the Context to submit in. A handle that is used in a nested scope of its own transaction works for that
     * scope. Otherwise its statement would wait for the nested scope, which is waiting for the statement.
     */
    private ContextView contextFor(ContextView subscriber) {
        Membership caller = Membership.in(subscriber);
        ContextView origin = home.origin;
        if (caller == null || !isOwn(caller)) {
            return ContextSettings.in(origin)
                    .under(ContextSettings.in(subscriber))
                    .putIn(origin);
        }
        // As outside a transaction, a routing factory goes by the Context in which the connection was asked for.
        return lender.source.lookupRouter() == null
                ? subscriber
                : ContextSettings.in(subscriber).putIn(origin).put(Ambient.KEY, caller);
    }

    /** The Context in which the texts are to run, given the one that this connection works for. */
    ContextView placeOf(List<String> texts, ContextView context) {
        return context;
    }

    /**
     * Whether the subscriber is in a scope that this handle does not belong to. A Context with no scope does not count,
     * as the client may simply have dropped the Context.
     */
    private boolean isElsewhere(ContextView subscriber) {
        Membership caller = Membership.in(subscriber);
        if (caller != null) {
            return !isOwn(caller);
        }
        Outside place = Outside.at(subscriber);
        return place.deliberate() && !belongsTo(place);
    }

    private boolean isOwn(Membership caller) {
        Membership member = home.member;
        return member != null && caller.frame.tx == member.frame.tx;
    }

    /** Whether the client got this handle in the session that work in the given place uses. */
    boolean belongsTo(Outside place) {
        return false;
    }

    private boolean hasEnded(ContextView context) {
        Membership found = Membership.in(context);
        Membership member = found != null ? found : home.member;
        return member != null && member.frame.isEnded();
    }

    final Mono<Void> whileOpen(Function<ContextView, Mono<Void>> action) {
        return Mono.deferContextual(
                subscriber -> closed ? Mono.error(closedAlready()) : action.apply(contextFor(subscriber)));
    }

    private static IllegalStateException closedAlready() {
        return new IllegalStateException("This connection has been closed. Get another from the factory.");
    }

    @Override
    public Mono<Void> beginTransaction() {
        return whileOpen(context -> own.begin(JOINED, context));
    }

    @Override
    public Mono<Void> beginTransaction(TransactionDefinition definition) {
        TransactionScope scope = scopeFor(definition, JOINED);
        return whileOpen(context -> own.begin(scope, context));
    }

    static TransactionScope scopeFor(TransactionDefinition definition, TransactionScope base) {
        IsolationLevel level = given(definition, "definition").getAttribute(TransactionDefinition.ISOLATION_LEVEL);
        Duration lockWait = definition.getAttribute(TransactionDefinition.LOCK_WAIT_TIMEOUT);
        TransactionScope isolated = level == null ? base : base.isolation(level);
        return lockWait == null ? isolated : withLockWait(isolated, lockWait);
    }

    @Override
    public Mono<Void> commitTransaction() {
        return whileOpen(context -> own.commit().then(Mono.defer(() -> unlessDoomed(context))));
    }

    /** As with the driver, a commit does not report success for work that will be rolled back. */
    private static Mono<Void> unlessDoomed(ContextView context) {
        Membership member = Membership.in(context);
        Throwable refusal = member == null ? null : member.frame.refusal(true);
        return refusal == null ? Mono.empty() : Mono.error(refusal);
    }

    @Override
    public Mono<Void> rollbackTransaction() {
        return Mono.deferContextual(subscriber -> own.rollBack(contextFor(subscriber)));
    }

    @Override
    public Mono<Void> close() {
        return Mono.defer(() -> {
            closed = true;
            return own.close();
        });
    }

    @Override
    public boolean isAutoCommit() {
        return false;
    }

    @Override
    public Mono<Void> setAutoCommit(boolean autoCommit) {
        return whileOpen(context -> own.setAutoCommit(autoCommit));
    }

    @Override
    public Mono<Void> createSavepoint(String name) {
        return refuseSavepoint("createSavepoint", name);
    }

    @Override
    public Mono<Void> releaseSavepoint(String name) {
        return refuseSavepoint("releaseSavepoint", name);
    }

    @Override
    public Mono<Void> rollbackTransactionToSavepoint(String name) {
        return refuseSavepoint("rollbackTransactionToSavepoint", name);
    }

    /**
     * Refuses a client's savepoint call. Enlist cannot tell which of the transaction's other statements are meant to
     * lie inside that savepoint.
     */
    private Mono<Void> refuseSavepoint(String method, String name) {
        given(name, "name");
        return whileOpen(context -> {
            TransactionException refusal = new ScopeViolationException(method + " is refused: this connection is"
                    + " shared by all the work of a TransactionScope, so rolling back to a savepoint could undo"
                    + " other work unnoticed. Run the part that may fail in TransactionScope.nested().");
            Enlistment.doom(context, refusal);
            return Mono.error(refusal);
        });
    }

    @Override
    public IsolationLevel getTransactionIsolationLevel() {
        Membership member = home.member;
        return member == null
                ? IsolationLevel.READ_COMMITTED
                : member.frame.tx.options.characteristics().effectiveIsolation();
    }

    @Override
    public Mono<Void> setTransactionIsolationLevel(IsolationLevel level) {
        return passThrough(JOINED.isolation(given(level, "isolationLevel")));
    }

    @Override
    public Mono<Void> setLockWaitTimeout(Duration timeout) {
        return set("lock_timeout", millis(given(timeout, "timeout")), withLockWait(JOINED, timeout));
    }

    @Override
    public Mono<Void> setStatementTimeout(Duration timeout) {
        String value = millis(given(timeout, "timeout"));
        return set("statement_timeout", value, TransactionOnly.setting(JOINED, "statement_timeout", value));
    }

    /** Where the Context names the setting too, the call counts as the client's SET LOCAL. */
    private Mono<Void> set(String name, String value, TransactionScope otherwise) {
        return whileOpen(context ->
                lender.source.isPostgres() && ContextSettings.in(context).has(name)
                        ? TextQueries.run(this, "select pg_catalog.set_config($1, $2, true)", name, value)
                                .contextWrite(context)
                        : passThrough(otherwise));
    }

    /**
     * Applies an option by running an empty joined scope. Joining checks the option against the transaction, and the
     * scope's settings last until the transaction ends.
     */
    private Mono<Void> passThrough(TransactionScope scope) {
        return whileOpen(context -> scope.run(Mono.<Void>empty()).contextWrite(context));
    }

    private static TransactionScope withLockWait(TransactionScope scope, Duration timeout) {
        return timeout.isZero() ? TransactionOnly.setting(scope, "lock_timeout", "0") : scope.lockTimeout(timeout);
    }

    /** Zero means no limit, so a shorter time than the server can express is rounded up. */
    private static String millis(Duration timeout) {
        if (timeout.isNegative()) {
            throw new IllegalArgumentException("A timeout must not be negative. Use zero for no limit.");
        }
        return timeout.isZero() ? "0" : Math.max(1, timeout.toMillis()) + "ms";
    }

    @Override
    public ConnectionMetadata getMetadata() {
        return lender.metadata();
    }

    @Override
    public Mono<Boolean> validate(ValidationDepth depth) {
        given(depth, "depth");
        return Mono.deferContextual(subscriber -> {
            ContextView context = contextFor(subscriber);
            boolean usable = !closed && !hasEnded(context);
            if (!usable || depth == ValidationDepth.LOCAL) {
                return Mono.just(usable);
            }
            return Enlistment.call(
                            lender.source,
                            "",
                            connection -> Flux.from(connection.validate(depth)).last(false))
                    .onErrorReturn(false)
                    .contextWrite(context);
        });
    }

    @Override
    public String toString() {
        return "Connection of " + Objects.toString(home.member, "a session");
    }
}
