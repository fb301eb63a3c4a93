package dev.enlist.spring.internal;

import dev.enlist.retry.RetryPolicy;
import dev.enlist.sql.Database;
import dev.enlist.tx.EnlistingConnectionFactory;
import dev.enlist.tx.TransactionListener;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.internal.entry.TransactionOnly;
import io.r2dbc.spi.ConnectionFactory;
import java.time.Duration;
import java.time.temporal.ChronoUnit;
import java.util.Map;
import java.util.Objects;
import java.util.function.BiFunction;
import org.jspecify.annotations.Nullable;
import org.springframework.boot.context.properties.ConfigurationProperties;
import org.springframework.boot.context.properties.bind.DefaultValue;
import org.springframework.boot.context.properties.source.InvalidConfigurationPropertyValueException;
import org.springframework.boot.convert.DurationUnit;
import org.springframework.transaction.annotation.Isolation;

/**
 * The {@code enlist.*} properties, and the beans that they describe.
 *
 * @param notes Whether errors and log lines show a statement's SQL text and the server's hint. False hides them in the
 *     whole JVM.
 */
@ConfigurationProperties("enlist")
public record EnlistProperties(
        @DefaultValue Statements database,
        @DefaultValue Clients clients,
        @DefaultValue Transactions transaction,
        @DefaultValue Retries retry,
        @DefaultValue Recovery recovery,
        @DefaultValue Observations observations,
        @DefaultValue Log log,
        @DefaultValue("true") boolean notes) {

    /**
     * The Database bean.
     *
     * @param portable Whether to use plain R2DBC calls only, and not pipeline on PostgreSQL.
     * @param beneathWrappers Whether to pipeline even if connections have a wrapper, such as r2dbc-proxy's, which then
     *     does not see those statements. It applies to other clients in a transaction too. Enlist's spans for
     *     them lack the proxy's event for each result and its optional bound values.
     * @param requireTransaction Whether the Database bean refuses statements that no scope surrounds.
     */
    public record Statements(
            @DefaultValue("false") boolean portable,
            @DefaultValue("false") boolean beneathWrappers,
            @DefaultValue("false") boolean requireTransaction) {

        public Database toDatabase(ConnectionFactory factory) {
            Database database = Database.of(factory);
            database = portable ? database.portable() : database;
            database = beneathWrappers ? database.beneathWrappers() : database;
            return requireTransaction ? database.requireTransaction() : database;
        }
    }

    /**
     * DatabaseClient, repositories and other clients of the ConnectionFactory bean.
     *
     * @param portable Whether to leave all their statements to the driver, and not pipeline on PostgreSQL. Unset, it is
     *     enlist.database.portable.
     */
    public record Clients(@Nullable Boolean portable) {

        EnlistingConnectionFactory toFactory(ConnectionFactory target, Statements database) {
            EnlistingConnectionFactory factory = EnlistingConnectionFactory.of(target);
            factory = Objects.requireNonNullElse(portable, database.portable()) ? factory.portable() : factory;
            return database.beneathWrappers() ? factory.beneathWrappers() : factory;
        }
    }

    /**
     * The TransactionScope bean.
     *
     * @param isolation Isolation level of transactions that name none.
     * @param timeout Deadline over pool wait, statements, retries and commit, in seconds unless a unit is given. 0
     *     means none. Unset, it is 60 seconds.
     * @param lockTimeout Longest wait for a lock, in milliseconds unless a unit is given. Unset, it is the server's.
     * @param maxHeldItems Most items that a transactional Flux may hold until its commit.
     * @param verifyCommit Whether to ask PostgreSQL what became of a COMMIT whose reply was lost.
     * @param settings Server settings that last for each transaction, by name.
     */
    public record Transactions(
            @DefaultValue("default") Isolation isolation,
            @DurationUnit(ChronoUnit.SECONDS) @Nullable Duration timeout,
            @Nullable Duration lockTimeout,
            @DefaultValue("100000") int maxHeldItems,
            @DefaultValue("false") boolean verifyCommit,
            @DefaultValue Map<String, String> settings) {

        public TransactionScope toScope() {
            TransactionScope scope = Definitions.isolate(TransactionScope.required(), isolation.value());
            scope = verifyCommit ? scope.verifyCommit() : scope;
            scope = set(scope, "transaction.max-held-items", maxHeldItems, TransactionScope::maxHeldItems);
            scope = set(scope, "transaction.timeout", timeout, Definitions::limit);
            scope = set(scope, "transaction.lock-timeout", lockTimeout, TransactionScope::lockTimeout);
            for (Map.Entry<String, String> setting : settings.entrySet()) {
                scope = set(
                        scope,
                        "transaction.settings",
                        setting.getKey(),
                        (it, name) -> TransactionOnly.setting(it, name, setting.getValue()));
            }
            return scope;
        }
    }

    /**
     * The RetryPolicy bean.
     *
     * @param failures Which failures to retry.
     * @param maxAttempts Most attempts, counting the first. Unset, it is RetryPolicy's default.
     * @param firstBackoff Ceiling of the first random wait. It doubles with each attempt. Set it with max-backoff.
     * @param maxBackoff Highest ceiling of a wait. Set it with first-backoff.
     */
    public record Retries(
            @DefaultValue("conflict") Failures failures,
            @Nullable Integer maxAttempts,
            @Nullable Duration firstBackoff,
            @Nullable Duration maxBackoff) {

        /** What a policy retries. */
        public enum Failures {
            /** Deadlocks and serialization failures. */
            CONFLICT,
            /** Also lock timeouts and connections lost before COMMIT. */
            TRANSIENT
        }

        public RetryPolicy toPolicy() {
            RetryPolicy policy = failures == Failures.CONFLICT ? RetryPolicy.onConflict() : RetryPolicy.onTransient();
            policy = set(policy, "retry.max-attempts", maxAttempts, RetryPolicy::maxAttempts);
            Duration max = maxBackoff;
            if ((firstBackoff == null) != (max == null)) {
                throw new IllegalArgumentException(
                        "Set both enlist.retry.first-backoff and enlist.retry.max-backoff, or neither.");
            }
            return max == null
                    ? policy
                    : set(policy, "retry.first-backoff", firstBackoff, (it, first) -> it.backoff(first, max));
        }
    }

    /**
     * Recovery of distributed transactions.
     *
     * @param enabled Whether to run each Coordinator bean's recovery at start and periodically.
     * @param createTables Whether to create each Coordinator bean's tables at start, unless they exist.
     * @param interval Time from the end of one recovery to the start of the next, in seconds unless a unit is given.
     */
    public record Recovery(
            @DefaultValue("true") boolean enabled,
            @DefaultValue("true") boolean createTables,

            @DurationUnit(ChronoUnit.SECONDS) @DefaultValue("30s")
            Duration interval) {

        public Recovery {
            if (interval.isNegative() || interval.isZero()) {
                throw new IllegalArgumentException("enlist.recovery.interval must be positive, but was " + interval
                        + ". To stop recovery, set enlist.recovery.enabled=false.");
            }
        }
    }

    /**
     * Micrometer.
     *
     * @param includeSql Whether a statement's observation carries its SQL text, as a high-cardinality key. Bound values
     *     are never included.
     */
    public record Observations(@DefaultValue("true") boolean includeSql) {}

    /**
     * Logging.
     *
     * @param slow Time from which a statement or an open transaction gets a warning, in milliseconds unless a unit is
     *     given. Unset, there are no such warnings.
     */
    public record Log(@Nullable Duration slow) {

        public TransactionListener toListener() {
            TransactionListener silent = new TransactionListener() {};
            return set(silent, "log.slow", slow, (none, time) -> TransactionListener.logging(time));
        }
    }

    /** Applies a property that is set, and names it if its value is refused. */
    static <T, V> T set(T target, String name, @Nullable V value, BiFunction<T, V, T> option) {
        try {
            return value == null ? target : option.apply(target, value);
        } catch (IllegalArgumentException refused) {
            throw new InvalidConfigurationPropertyValueException("enlist." + name, value, refused.getMessage());
        }
    }
}
