package dev.enlist.tx.internal;

import dev.enlist.tx.TransactionListener;
import dev.enlist.tx.TransactionTimeoutException;
import dev.enlist.tx.internal.twophase.Coordination;
import dev.enlist.tx.spi.Enlistment;
import io.r2dbc.spi.IsolationLevel;
import io.r2dbc.spi.Option;
import io.r2dbc.spi.TransactionDefinition;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import reactor.util.retry.Retry;

/** A scope's options. An instance is changed only before it is published, so each option returns a copy. */
public final class ScopeOptions implements TransactionDefinition {

    static final long NO_TIMEOUT = Long.MAX_VALUE;

    private static final Duration DEFAULT_TIMEOUT = Duration.ofSeconds(60);
    private static final Duration FOREVER = Duration.ofDays(36_500);
    private static final List<IsolationLevel> WEAKEST_FIRST = List.of(
            IsolationLevel.READ_UNCOMMITTED,
            IsolationLevel.READ_COMMITTED,
            IsolationLevel.REPEATABLE_READ,
            IsolationLevel.SERIALIZABLE);
    private static final Pattern WORDS = Pattern.compile("[A-Za-z_ ]+");

    static final ScopeOptions PLAIN = new ScopeOptions(Propagation.REQUIRED);

    final Propagation propagation;
    String name = "";

    @Nullable
    IsolationLevel isolation;

    boolean readOnly;
    boolean rollbackOnly;
    boolean verifyCommit;
    long timeoutNanos = DEFAULT_TIMEOUT.toNanos();
    boolean timeoutChosen;
    int maxHeldItems = Enlistment.DEFAULT_MAX_HELD_ITEMS;
    List<Setting> settings = List.of();

    @Nullable
    Retry retry;

    @Nullable
    Listeners listeners;

    @Nullable
    Coordination coordination;

    String beginSql = "BEGIN";

    public ScopeOptions(Propagation propagation) {
        this.propagation = propagation;
    }

    private ScopeOptions copy(Consumer<ScopeOptions> change) {
        ScopeOptions copy = new ScopeOptions(propagation);
        copy.name = name;
        copy.isolation = isolation;
        copy.readOnly = readOnly;
        copy.rollbackOnly = rollbackOnly;
        copy.verifyCommit = verifyCommit;
        copy.timeoutNanos = timeoutNanos;
        copy.timeoutChosen = timeoutChosen;
        copy.maxHeldItems = maxHeldItems;
        copy.settings = settings;
        copy.retry = retry;
        copy.listeners = listeners;
        copy.coordination = coordination;
        change.accept(copy);
        copy.beginSql = "BEGIN" + (copy.isolation == null ? "" : " ISOLATION LEVEL " + copy.isolation.asSql())
                + (copy.readOnly ? " READ ONLY" : "");
        return copy;
    }

    public ScopeOptions named(String newName) {
        return copy(it -> it.name = newName);
    }

    public ScopeOptions isolation(IsolationLevel level) {
        // IsolationLevel.valueOf accepts any text, and the level becomes part of BEGIN.
        if (!WORDS.matcher(level.asSql()).matches()) {
            throw new IllegalArgumentException(
                    "\"" + level.asSql() + "\" is not an isolation level. Use one of IsolationLevel's constants.");
        }
        return copy(it -> it.isolation = level);
    }

    public ScopeOptions asReadOnly() {
        return copy(it -> it.readOnly = true);
    }

    public ScopeOptions asRollbackOnly() {
        return copy(it -> it.rollbackOnly = true);
    }

    public ScopeOptions asVerified() {
        return copy(it -> it.verifyCommit = true);
    }

    public ScopeOptions timeout(Duration timeout) {
        return copy(it -> {
            it.timeoutNanos = timeout.compareTo(FOREVER) >= 0 ? NO_TIMEOUT : timeout.toNanos();
            it.timeoutChosen = true;
        });
    }

    public ScopeOptions noTimeout() {
        return timeout(FOREVER);
    }

    public ScopeOptions maxHeldItems(int limit) {
        return copy(it -> it.maxHeldItems = limit);
    }

    public ScopeOptions with(Setting setting) {
        return copy(it -> it.settings =
                Stream.concat(settings.stream(), Stream.of(setting)).toList());
    }

    public ScopeOptions with(TransactionListener listener) {
        return copy(it -> it.listeners = Listeners.add(listeners, listener));
    }

    public ScopeOptions distributed(Coordination coordinator) {
        return copy(it -> it.coordination = coordinator);
    }

    public ScopeOptions retry(Retry policy) {
        return copy(it -> it.retry = policy);
    }

    /** Whether a transaction with these options gives at least the level. The server's default counts as the usual. */
    boolean satisfies(IsolationLevel wanted) {
        IsolationLevel actual = effectiveIsolation();
        int rank = WEAKEST_FIRST.indexOf(wanted);
        return wanted.equals(actual) || (rank >= 0 && WEAKEST_FIRST.indexOf(actual) >= rank);
    }

    IsolationLevel effectiveIsolation() {
        return isolation == null ? IsolationLevel.READ_COMMITTED : isolation;
    }

    /** "Transaction" or "scope", with the name if there is one. */
    String describe(String noun) {
        return name.isEmpty() ? noun : noun + " \"" + name + "\"";
    }

    TransactionTimeoutException timedOut(@Nullable Throwable lastFailure) {
        return new TransactionTimeoutException(
                "The " + describe("scope") + " did not end within " + TimeUnit.NANOSECONDS.toMillis(timeoutNanos)
                        + " ms. The deadline covers pool wait, statements, retries and commit; change it with"
                        + " timeout(...) or noTimeout().",
                lastFailure);
    }

    @Override
    public <T> @Nullable T getAttribute(Option<T> option) {
        if (option.equals(ISOLATION_LEVEL)) {
            return isolation == null ? null : option.cast(isolation);
        }
        return option.equals(READ_ONLY) && readOnly ? option.cast(true) : null;
    }
}
