package dev.enlist.spring.internal;

import dev.enlist.outbox.spi.Tracing;
import dev.enlist.tx.CommitUnknownException;
import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.internal.entry.Enlistment;
import dev.enlist.tx.internal.source.Source;
import dev.enlist.tx.internal.source.StatementTracer;
import dev.enlist.tx.spi.wire.Command;
import io.micrometer.observation.Observation;
import io.micrometer.observation.ObservationRegistry;
import io.r2dbc.spi.ConnectionFactory;
import java.time.Duration;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CancellationException;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.springframework.util.ConcurrentReferenceHashMap;
import reactor.util.context.ContextView;

/** Makes a Micrometer observation of each attempt at a transaction, and of each statement. */
public final class Observer implements StatementTracer {

    /** The key of ObservationThreadLocalAccessor, a class that needs the optional context-propagation library. */
    static final String CURRENT = "micrometer.observation";

    static final String OUTBOX_COUNT = "outbox backlog";

    /**
     * The transactions that poll an outbox. They run on timers, and would bury the application's own work. The compiler
     * copies the outbox's constant, so this class works without that module.
     */
    private static final Set<String> POLLS = Set.of(Tracing.ROUND, OUTBOX_COUNT);

    private static final int MAX_SQL_LENGTH = 4_000;
    private static final Observation.Event RETRY = Observation.Event.of("retry");

    /** @param caller the observation that was current where the scope was subscribed */
    private record Running(
            Observation observation, @Nullable Observation caller) {}

    private final ObservationRegistry registry;
    private final boolean includeSql;
    private final Tags tags = new Tags();
    private final Map<Transaction, Running> running = new ConcurrentHashMap<>();

    /** Its entries are soft, as an application can make and drop a factory for each tenant. */
    private final Map<ConnectionFactory, Server> servers = new ConcurrentReferenceHashMap<>();

    public Observer(ObservationRegistry registry, boolean includeSql) {
        this.registry = registry;
        this.includeSql = includeSql;
    }

    @Override
    public void onBegin(Transaction transaction, ContextView context) {
        Observation caller = context.getOrDefault(CURRENT, null);
        Observation observation = Observation.createNotStarted("enlist.transaction", registry);
        if (!observation.isNoop()) {
            name(observation, transaction)
                    .parentObservation(caller)
                    .highCardinalityKeyValue("attempt", Integer.toString(transaction.attempt()));
            running.put(transaction, new Running(observation.start(), caller));
        }
    }

    /** Called at the end too, as a request's route is known only after its transaction has begun. */
    private Observation name(Observation observation, Transaction transaction) {
        String name = tags.name(transaction.name());
        return observation
                .contextualName(name.equals(Tags.NONE) ? "transaction" : "transaction " + name)
                .lowCardinalityKeyValue("name", name);
    }

    @Override
    public void onRetry(Transaction transaction, Duration waited, Throwable failure) {
        Running attempt = running.get(transaction);
        if (attempt != null) {
            attempt.observation().event(RETRY);
        }
    }

    @Override
    public void onCommit(Transaction transaction, Duration duration) {
        end(transaction, "committed", null);
    }

    @Override
    public void onRollback(Transaction transaction, Duration duration, @Nullable Throwable cause) {
        end(transaction, "rolled_back", cause);
    }

    @Override
    public void onCommitUnknown(Transaction transaction, Duration duration, CommitUnknownException failure) {
        end(transaction, "unknown", failure);
    }

    private void end(Transaction transaction, String outcome, @Nullable Throwable failure) {
        Running attempt = running.remove(transaction);
        if (attempt != null) {
            stop(name(attempt.observation(), transaction).lowCardinalityKeyValue("outcome", outcome), failure);
        }
    }

    @Override
    public @Nullable Consumer<@Nullable Throwable> onCommandStart(
            @Nullable Transaction transaction, Source source, Command command, ContextView context) {
        Observation observation =
                startStatement(transaction, command.sql(), context, () -> new DatabaseCall(server(source), command));
        if (observation == null) {
            return null;
        }
        return failure -> {
            if (observation.getContext() instanceof DatabaseCall call) {
                call.ended(failure);
            }
            stop(observation, failure);
        };
    }

    /** Reached only through a listener of the application's that passes its events on. */
    @Override
    public @Nullable Consumer<@Nullable Throwable> onStatementStart(
            @Nullable Transaction transaction, String sql, ContextView context) {
        Observation observation = startStatement(transaction, sql, context, Observation.Context::new);
        return observation == null ? null : failure -> stop(observation, failure);
    }

    private Server server(Source source) {
        return servers.computeIfAbsent(source.factory(), factory -> Server.of(source));
    }

    private @Nullable Observation startStatement(
            @Nullable Transaction transaction, String sql, ContextView context, Supplier<Observation.Context> span) {
        if (transaction != null && isPoll(transaction)) {
            return null;
        }
        Observation observation = Observation.createNotStarted("enlist.statement", span, registry);
        if (observation.isNoop()) {
            return null;
        }
        String operation = Tags.operation(sql);
        Observation parent = parent(transaction, context);
        observation.parentObservation(parent).contextualName(operation).lowCardinalityKeyValue("operation", operation);
        if (includeSql) {
            observation.highCardinalityKeyValue(
                    "db.query.text", sql.substring(0, Math.min(sql.length(), MAX_SQL_LENGTH)));
        }
        Observation onThread = registry.getCurrentObservation();
        if (parent == null || onThread == null || onThread == parent) {
            return observation.start();
        }
        // Micrometer Tracing 1.8 prefers the thread's span to the parent's, and context propagation puts the caller's
        // there.
        Observation.Scope scope = parent.openScope();
        try (scope) {
            return observation.start();
        }
    }

    /** A handler's transaction is named after its topic, and so may have a poll's name. But it is observed itself. */
    private boolean isPoll(Transaction transaction) {
        return POLLS.contains(transaction.name()) && !running.containsKey(transaction);
    }

    ObservationRegistry registry() {
        return registry;
    }

    /** The observation that a statement with this Context would have as its parent. */
    @Nullable
    Observation current(ContextView context) {
        return parent(Enlistment.owner(context), context);
    }

    /** The transaction's observation, unless its body has started one that is nearer. */
    private @Nullable Observation parent(@Nullable Transaction transaction, ContextView context) {
        Observation current = context.getOrDefault(CURRENT, null);
        Running attempt = transaction == null ? null : running.get(transaction);
        return attempt != null && attempt.caller() == current ? attempt.observation() : current;
    }

    static void stop(Observation observation, @Nullable Throwable failure) {
        observation.lowCardinalityKeyValue("failure", Tags.failure(failure));
        if (failure != null && !(failure instanceof CancellationException)) {
            observation.error(new RedactedFailure(failure));
        }
        observation.stop();
    }

    /** Tracers export a failure's message and causes, and the server's messages quote the values that it refused. */
    private static final class RedactedFailure extends RuntimeException {

        RedactedFailure(Throwable failure) {
            super(
                    failure.getClass().getName()
                            + SqlFailure.of(failure)
                                    .map(it -> ", SQLSTATE " + it.sqlState())
                                    .orElse(""),
                    null,
                    false,
                    false);
        }
    }
}
