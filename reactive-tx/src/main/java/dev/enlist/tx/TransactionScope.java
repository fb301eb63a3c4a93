package dev.enlist.tx;

import dev.enlist.tx.internal.dialect.Setting;
import dev.enlist.tx.internal.entry.TransactionOnly;
import dev.enlist.tx.internal.scope.ExplicitVote;
import dev.enlist.tx.internal.scope.Scopes;
import dev.enlist.tx.internal.state.Propagation;
import dev.enlist.tx.internal.state.ScopeOptions;
import dev.enlist.tx.internal.support.Deadline;
import dev.enlist.tx.internal.twophase.Coordination;
import dev.enlist.tx.internal.watch.Watches;
import io.r2dbc.spi.IsolationLevel;
import java.time.Duration;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.regex.Pattern;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.retry.Retry;

/**
 * Runs work in a transaction that travels in the Reactor Context.
 *
 * <p>By default a scope has the server's isolation level, may write, has a deadline of 60 seconds and does not retry.
 * It is immutable and thread-safe; each option returns a copy. Nothing happens before subscription, each subscription
 * runs afresh, and no connection is taken before the first statement.
 *
 * <p>The <em>ambient</em> transaction is the one in the subscriber's Context. The scope that starts a transaction
 * <em>owns</em> it, and alone commits. A <em>doomed</em> transaction can only roll back, even if the failure that
 * doomed it is swallowed.
 */
public final class TransactionScope {

    private static final Pattern LEVEL = Pattern.compile("[A-Za-z_ ]+");
    private static final Duration FOREVER = Duration.ofDays(36_500);

    static {
        TransactionOnly.install((scope, name, value) -> scope.setting(name, value, false));
    }

    private final ScopeOptions options;

    private TransactionScope(ScopeOptions options) {
        this.options = options;
    }

    private static TransactionScope of(Propagation propagation) {
        return new TransactionScope(ScopeOptions.of(propagation, Watches.ALL));
    }

    private TransactionScope with(Consumer<ScopeOptions.Draft> change) {
        return new TransactionScope(options.with(change));
    }

    /** Joins the ambient transaction, or starts one. */
    public static TransactionScope required() {
        return of(Propagation.REQUIRED);
    }

    /** Always starts an independent transaction, on a connection of its own. */
    public static TransactionScope requiresNew() {
        return of(Propagation.REQUIRES_NEW);
    }

    /**
     * Runs in a savepoint of the ambient transaction, so that it can fail alone; without one, starts a transaction.
     *
     * <p>Its rollback drops its deferred writes, settings and commit hooks. Its participants are told at once, and its
     * after-rollback hooks run when the transaction has ended, however it ends. Its {@link #stream} runs ahead of the
     * subscriber by a few hundred items, and further if other statements wait, so cancelling rolls it back only if it
     * has not yet ended.
     */
    public static TransactionScope nested() {
        return of(Propagation.NESTED);
    }

    /** Runs outside any transaction or session: each statement commits by itself. */
    public static TransactionScope suppress() {
        return of(Propagation.SUPPRESS);
    }

    /** Joins the ambient transaction, or runs without one. */
    public static TransactionScope supports() {
        return of(Propagation.SUPPORTS);
    }

    /** Joins the ambient transaction, or fails with {@link ScopeViolationException}. */
    public static TransactionScope mandatory() {
        return of(Propagation.MANDATORY);
    }

    /** Runs without a transaction, and fails with {@link ScopeViolationException} inside one. */
    public static TransactionScope never() {
        return of(Propagation.NEVER);
    }

    /**
     * Runs without a transaction on one connection, for advisory locks, temporary tables and settings. Each statement
     * commits by itself, and a scope that starts a transaction uses that connection while other work waits. It steps out
     * of an ambient transaction, and joins an ambient session. It has no deadline unless it is given a {@link #timeout}.
     *
     * <p>The connection is taken at the first statement and never replaced: once it is lost, statements fail, and so
     * does the session. However it ends, the connection is closed, so nothing of it reaches the next borrower.
     */
    public static TransactionScope session() {
        return of(Propagation.SESSION);
    }

    /** Names the scope in errors and for listeners. */
    public TransactionScope named(String name) {
        Objects.requireNonNull(name, "name");
        return with(it -> it.name = name);
    }

    /**
     * Sets the isolation level. Joining a transaction with a weaker one is a {@link ScopeViolationException}.
     *
     * <p>A transaction with no stated level counts as READ COMMITTED, as a scope may join it before it has a connection
     * on which to ask for the server's default.
     */
    public TransactionScope isolation(IsolationLevel level) {
        // IsolationLevel.valueOf accepts any text, and the level becomes part of BEGIN.
        if (!LEVEL.matcher(Objects.requireNonNull(level, "level").asSql()).matches()) {
            throw new IllegalArgumentException(
                    "\"" + level.asSql() + "\" is not an isolation level. Use one of IsolationLevel's constants.");
        }
        return with(it -> it.isolation = level);
    }

    /**
     * Starts the transaction read-only. A scope that joins a writable transaction leaves it writable, and cancelling it
     * dooms that transaction only if it has written.
     *
     * <p>On PostgreSQL, once the transaction has written, a query that calls a {@code VOLATILE} function counts as such
     * a write, unless the function is built in or comes from pgcrypto or uuid-ossp.
     */
    public TransactionScope readOnly() {
        return with(it -> it.readOnly = true);
    }

    /**
     * Marks the transactions that this scope starts as background work, which leaves part of the pool to other work.
     * Together, such transactions hold at most three quarters of a pool's connections, and leave at least two. One may
     * always run. The others wait for a connection in the order of their arrival.
     *
     * <p>The limit needs r2dbc-pool, as Enlist cannot see the size of another pool. It does not count the connections of
     * {@code requiresNew()} or {@code suppress()} inside such a transaction.
     */
    public TransactionScope background() {
        return with(it -> it.background = true);
    }

    /**
     * Always rolls back, and still delivers the result: for tests that leave nothing behind. A nested scope undoes only
     * its own work, and a joined one dooms the transaction.
     */
    public TransactionScope rollbackOnly() {
        return with(it -> it.rollbackOnly = true);
    }

    /**
     * Sets the one deadline over pool wait, statements, retries and commit. A joined or nested scope can shorten the
     * time for its own work, but cannot extend the owner's. Deadlines follow Reactor's clock, virtual time included.
     */
    public TransactionScope timeout(Duration timeout) {
        Duration limit = positive(timeout, "timeout", " For no deadline, use noTimeout().");
        return limit.compareTo(FOREVER) >= 0 ? noTimeout() : with(it -> it.timeoutNanos = limit.toNanos());
    }

    /** Removes the deadline. */
    public TransactionScope noTimeout() {
        return with(it -> it.timeoutNanos = Deadline.NEVER);
    }

    /** Bounds each wait for a lock, for the rest of the transaction. */
    public TransactionScope lockTimeout(Duration timeout) {
        long millis = Math.max(1, positive(timeout, "lockTimeout", "").toMillis());
        return with(it -> it.settings.add(new Setting(Setting.LOCK_TIMEOUT, Long.toString(millis))));
    }

    /**
     * Gives each statement inside this scope a server setting, whatever other scopes run beside it. It is one of the
     * body's {@link ServerSettings}, so it also holds in {@code requiresNew()}, {@code suppress()}, forks and hooks. Later
     * statements of the transaction keep the value too, unless their own Context has one. The value is never read as SQL.
     *
     * <p>At REPEATABLE READ and SERIALIZABLE it travels as a literal, with all but letters and digits escaped. Binding
     * it would take a query, which would fix the snapshot before a {@code LOCK TABLE} had waited.
     */
    public TransactionScope setting(String name, String value) {
        return setting(name, value, !Setting.isMode(name));
    }

    private TransactionScope setting(String name, String value, boolean travels) {
        Setting setting = new Setting(Setting.requireName(name), Objects.requireNonNull(value, "value"), travels);
        return with(it -> it.settings.add(setting));
    }

    /**
     * Reruns the whole body in a new transaction when the policy says so. It acts only where this scope owns the
     * transaction, within the deadline, and never after an unknown commit or once {@link #stream} has emitted.
     */
    public TransactionScope retry(Retry policy) {
        return with(it -> it.retry = Objects.requireNonNull(policy, "policy"));
    }

    /**
     * On PostgreSQL, asks the server what became of a COMMIT whose reply was lost, and reports the true outcome. It
     * costs one more round trip for each transaction. On a joined or nested scope, it turns this on for the whole
     * transaction.
     *
     * <p>If the transaction had committed, the scope succeeds and its after-commit hooks run. If it had aborted, the
     * scope fails with the connection error, which a policy may retry, or with the timeout. If it is still in progress,
     * its session is ended, unless that may be waiting for a synchronous standby. After a restart or a failover the
     * outcome stays unknown, as the server may have given the transaction's id out again.
     */
    public TransactionScope verifyCommit() {
        return with(it -> it.verifyCommit = true);
    }

    /**
     * Lets the transaction touch any of the coordinator's databases. If it writes to more than one, it commits by
     * two-phase commit; on one database it costs nothing more. A scope that joins a transaction without a coordinator
     * gives it this one, and joining one that has another is a {@link ScopeViolationException}.
     */
    public TransactionScope distributed(Coordinator coordinator) {
        return with(it -> it.protocol = Coordination.of(coordinator));
    }

    /**
     * Adds a listener for the transactions that this scope owns, and for their statements. Without a listener, nothing
     * is timed.
     */
    public TransactionScope listener(TransactionListener listener) {
        return with(it -> it.listeners = it.listeners.and(Objects.requireNonNull(listener, "listener")));
    }

    /**
     * Sets how many items may be held in memory, 100,000 by default: by {@link #run(Flux)} until the commit, and by a
     * result that must be read ahead so that other statements can pass it. For results, the owner's limit counts.
     */
    public TransactionScope maxHeldItems(int limit) {
        if (limit < 1) {
            throw new IllegalArgumentException("maxHeldItems must be at least 1, but was " + limit + ".");
        }
        return with(it -> it.maxHeldItems = limit);
    }

    /**
     * Subscribes the body in this scope. Where the scope owns the transaction, the result is delivered only after the
     * commit has succeeded. An error, or cancelling before COMMIT is sent, rolls back; in a joined scope it dooms the
     * transaction. Cancelling after COMMIT is sent undoes nothing. In a transaction, an {@code onErrorContinue}
     * downstream of the scope does not reach into the body.
     */
    public <T> Mono<T> run(Mono<T> body) {
        return Scopes.run(options, Objects.requireNonNull(body, "body"));
    }

    /**
     * Subscribing and cancelling act as for {@link #run(Mono)}. A scope that owns a transaction or savepoint holds the
     * items until it has committed, up to {@link #maxHeldItems}; a joined scope passes them on at once, so {@code take}
     * or {@code next} on it dooms the transaction, unless it is {@link #readOnly}.
     */
    public <T> Flux<T> run(Flux<T> body) {
        return Scopes.run(options, Objects.requireNonNull(body, "body"));
    }

    /**
     * Subscribes the body in this scope, emits its items at once, and commits before it completes. An item therefore
     * does not mean committed, and cancelling, as {@code take} and {@code next} do, rolls back.
     */
    public <T> Flux<T> stream(Flux<T> body) {
        return Scopes.stream(options, Objects.requireNonNull(body, "body"));
    }

    /**
     * Subscribing and cancelling act as for {@link #run(Mono)}, but it commits only if the body has subscribed {@link
     * Vote#complete()}. Ending without a vote rolls back with a {@link ScopeViolationException}. In a joined scope, a
     * missing or misplaced vote dooms the transaction.
     */
    public <T> Mono<T> runExplicit(Function<Vote, Mono<T>> body) {
        return run(ExplicitVote.around(Objects.requireNonNull(body, "body")));
    }

    private static Duration positive(Duration duration, String option, String remedy) {
        if (duration.isNegative() || duration.isZero()) {
            throw new IllegalArgumentException(option + " must be positive, but was " + duration + "." + remedy);
        }
        return duration;
    }
}
