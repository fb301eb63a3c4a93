package dev.enlist.tx.internal.entry;

import dev.enlist.tx.Coordinator;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionListener;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.internal.connection.DirectConnection;
import dev.enlist.tx.internal.connection.Lease;
import dev.enlist.tx.internal.context.Ambient;
import dev.enlist.tx.internal.context.Bridges;
import dev.enlist.tx.internal.context.Crashes;
import dev.enlist.tx.internal.context.Membership;
import dev.enlist.tx.internal.context.Outside;
import dev.enlist.tx.internal.dialect.Call;
import dev.enlist.tx.internal.dialect.Characteristics;
import dev.enlist.tx.internal.dialect.Postgres;
import dev.enlist.tx.internal.failure.Notes;
import dev.enlist.tx.internal.report.Shutdown;
import dev.enlist.tx.internal.retry.WrappedRetry;
import dev.enlist.tx.internal.scope.AutoCommit;
import dev.enlist.tx.internal.source.Source;
import dev.enlist.tx.internal.state.ContextSettings;
import dev.enlist.tx.internal.state.DefaultName;
import dev.enlist.tx.internal.state.Lane;
import dev.enlist.tx.internal.state.Listeners;
import dev.enlist.tx.internal.state.ScopeOptions;
import dev.enlist.tx.internal.state.Session;
import dev.enlist.tx.internal.twophase.GlobalCommit;
import dev.enlist.tx.internal.watch.Watches;
import dev.enlist.tx.spi.ContextBridge;
import dev.enlist.tx.spi.GlobalTransaction;
import dev.enlist.tx.spi.RetryPlan;
import dev.enlist.tx.spi.SideConnection;
import dev.enlist.tx.spi.wire.Command;
import dev.enlist.tx.spi.wire.SessionReports;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.TransactionDefinition;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import reactor.core.Disposable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.context.Context;
import reactor.util.context.ContextView;

/** The way from a subscriber's Context to a connection, for Enlist's own statements and for foreign clients. */
public final class Enlistment {

    private static final Disposable RUNS_TO_ITS_END = () -> {};
    private static final TransactionScope ATOMIC = TransactionScope.required().noTimeout();

    private Enlistment() {}

    /**
     * Runs the command in the ambient transaction, or else by itself on a borrowed connection.
     *
     * @param listener hears of the command unless its transaction has a listener of its own
     * @return stops a command that runs by itself. In a transaction it does nothing: stopping a statement would abort
     *     the transaction, and dropping only those not yet sent would make what commits depend on timing.
     */
    public static Disposable submit(
            ContextView context, Source source, Command command, @Nullable TransactionListener listener) {
        return submit(context, source, command, listener, false);
    }

    /**
     * Like the other {@code submit}. With {@code readOnly}, a command that runs by itself does so in a read-only
     * transaction.
     */
    public static Disposable submit(
            ContextView context,
            Source source,
            Command command,
            @Nullable TransactionListener listener,
            boolean readOnly) {
        command.subscribedIn(context);
        Membership member = Membership.in(context);
        if (isRefused(command, source, member != null)) {
            return RUNS_TO_ITS_END;
        } else if (member == null) {
            Consumer<@Nullable Throwable> observer =
                    Listeners.NONE.or(listener).starting(null, source, command, context);
            return AutoCommit.start(
                    context, source, command, readOnly, Watches.ALL, (failure, flown) -> observer.accept(failure));
        }
        member.submit(context, source, command, listener, false);
        return RUNS_TO_ITS_END;
    }

    /**
     * Queues the command in the ambient transaction, to travel with the next one or with COMMIT.
     *
     * @return true if it is queued and its caller may go on; false if it was refused or the queue is being flushed, so
     *     that the caller must wait for it to finish
     */
    public static boolean defer(
            ContextView context, Source source, Command command, @Nullable TransactionListener listener) {
        command.subscribedIn(context);
        return !isRefused(command, source, true)
                && Objects.requireNonNull(Membership.in(context), "transaction")
                        .submit(context, source, command, listener, true);
    }

    /** Fails the command if it cannot have its Context's settings, or could never have its connection. */
    private static boolean isRefused(Command command, Source source, boolean inTransaction) {
        Throwable refusal = StatementRules.refusalOfSettings(command, source, inTransaction);
        refusal = refusal != null ? refusal : Feeding.refusal(command.context(), source);
        if (refusal != null) {
            refuse(command.context(), refusal, command::finish);
        }
        return refusal != null;
    }

    /** Runs plain R2DBC calls as one command, with the connection to themselves, and emits their result. */
    public static <T> Mono<T> call(Source source, String sql, Function<Connection, Mono<T>> work) {
        return Mono.create(
                sink -> sink.onCancel(submit(sink.contextView(), source, new Call<>(sql, work, sink), null)));
    }

    /** Joins the ambient transaction, or starts one with no deadline, for a bulk write. */
    public static <T> Mono<T> atomically(Mono<T> work, boolean readOnly) {
        return Mono.deferContextual(context -> inTransaction(context)
                ? ATOMIC.run(work)
                : (readOnly ? ATOMIC.readOnly() : ATOMIC)
                        .run(work)
                        .contextWrite(it -> it.put(Lease.BULK_WRITE_KEY, true)));
    }

    /**
     * Runs the user's part of a bulk write, such as its source, outside the transaction that Enlist began for the
     * write. The caller had no transaction, and so does not expect one.
     */
    public static <T> Flux<T> outsideBulkTransaction(Flux<T> work, ContextView caller) {
        Outside origin = Outside.at(caller);
        return work.contextWrite(
                context -> new Outside(Outside.at(context).holder(), origin.session(), origin.deliberate())
                        .enter(context.delete(Lease.BULK_WRITE_KEY)));
    }

    /** The Context for the data that a statement of the ambient transaction reads while it has the connection. */
    public static Context feeding(ContextView context, Source source) {
        Membership member = Objects.requireNonNull(Membership.in(context), "transaction");
        return Context.of(context).put(Feeding.class, new Feeding(member.frame.tx, source));
    }

    /** The Context's transaction, as the object by which listeners know it. */
    public static @Nullable Transaction owner(ContextView context) {
        Membership member = Membership.in(context);
        return member == null ? null : member.owner;
    }

    /** Whether statements subscribed with this Context belong to a transaction. */
    public static boolean inTransaction(ContextView context) {
        return Membership.in(context) != null;
    }

    /**
     * Whether statements subscribed with this Context use a session's connection, by themselves or in their
     * transaction.
     */
    public static boolean inSession(ContextView context) {
        Membership member = Membership.in(context);
        return (member == null ? Outside.at(context).session() : member.frame.tx.session) != null;
    }

    /**
     * The names of the settings that the ambient transaction's statements have changed on this database, for that
     * transaction only.
     */
    public static Set<String> localSettings(ContextView context, Source source) {
        Membership member = Membership.in(context);
        Lane lane = member == null ? null : member.frame.tx.laneOf(source);
        return lane == null ? Set.of() : lane.localSettings();
    }

    /** The names of the settings that this Context has, or that the ambient transaction's scopes have asked for. */
    public static List<String> settingNames(ContextView context) {
        Membership member = Membership.in(context);
        List<String> names = new ArrayList<>(member == null ? List.of() : member.frame.settingNames());
        ContextSettings.in(context).entries().forEach(entry -> names.add(entry.name));
        return names;
    }

    /**
     * Whether {@code suppress()}, {@code never()} or {@code session()} has deliberately left this Context without a
     * transaction.
     */
    public static boolean isSuppressed(ContextView context) {
        return Ambient.in(context) instanceof Outside outside && outside.deliberate();
    }

    /** How many rows a result may spool for this subscriber. */
    public static int maxHeldItems(ContextView context) {
        Membership member = Membership.in(context);
        if (member != null) {
            return member.frame.tx.options.maxHeldItems();
        }
        Session session = Outside.at(context).session();
        return session == null ? ScopeOptions.DEFAULT_MAX_HELD_ITEMS : session.options.maxHeldItems();
    }

    /** The characteristics that the ambient transaction's owner asked for, or null outside a transaction. */
    public static @Nullable TransactionDefinition definition(ContextView context) {
        Membership member = Membership.in(context);
        return member == null ? null : member.frame.tx.options.characteristics();
    }

    /**
     * Like {@link #definition(ContextView)}, but with {@code readOnly} a command outside a transaction gets the
     * definition of its own read-only transaction.
     */
    public static @Nullable TransactionDefinition definition(ContextView context, boolean readOnly) {
        return readOnly && !inTransaction(context) ? Characteristics.READING : definition(context);
    }

    /** Makes a routing factory go by this Context for all work in its scope, whatever a statement's own Context says. */
    public static void routeBy(ContextView context) {
        Membership member = Membership.in(context);
        if (member != null) {
            member.routeBy(context);
        }
    }

    /** Fails a statement that cannot be submitted: it dooms the ambient transaction, and then tells the subscriber. */
    public static void refuse(ContextView context, Throwable failure, Consumer<Throwable> subscriber) {
        Membership member = Membership.in(context);
        if (member == null) {
            subscriber.accept(failure);
        } else {
            member.frame.doomIfActive(failure);
            member.frame.refuse(() -> subscriber.accept(failure));
        }
    }

    /** Dooms the ambient transaction, if there is one, for a failure that its caller will see. */
    public static void doom(ContextView context, Throwable failure) {
        Membership member = Membership.in(context);
        if (member != null) {
            member.frame.doomIfActive(failure);
        }
    }

    /**
     * Ends the nearest transaction with an error that Reactor has thrown instead of signalling. Returns false if there
     * is none.
     */
    public static boolean crash(ContextView context, Throwable fatal) {
        return Crashes.end(context, fatal);
    }

    /**
     * Retries the work under the plan, for a policy that wraps work instead of being a scope's option. Work that has
     * emitted an item is not retried.
     */
    public static <T> Flux<T> retrying(RetryPlan plan, Flux<T> work) {
        return WrappedRetry.run(plan, work);
    }

    /**
     * Runs the body as a global transaction. Subscribing writes the undecided decision row, on one extra connection
     * beneath the decision database's pool, and then subscribes the body. While that connection lives, recovery leaves
     * the branches alone; if it is lost, nothing commits.
     *
     * <p>The body's result is delivered after the commit, which takes place only if the body and every branch have
     * succeeded. Otherwise, and on cancelling before the body ends, all roll back; the error is the body's, or a
     * {@code TransactionAbortedException} if the body has swallowed a branch's. There is no deadline but the branches'
     * own. Inside a transaction it fails with {@code ScopeViolationException}.
     */
    public static <T> Mono<T> globally(Coordinator coordinator, Function<GlobalTransaction, Mono<T>> body) {
        return GlobalCommit.run(coordinator, body);
    }

    /** Says in which scope and attempt a statement with this Context runs. */
    public static String where(ContextView context) {
        return Notes.where(context.hasKey(Lease.BULK_WRITE_KEY) ? null : Membership.in(context));
    }

    /** Returns the Context with a name for the outermost transaction that starts in it, if its scope has none. */
    public static Context nameTransaction(Context context, Supplier<String> name) {
        return context.put(DefaultName.class, new DefaultName(name));
    }

    /**
     * Returns the Context with a listener for the settings that work further in gives itself. The listener gets each name
     * in lower case with its value, and may also get those that have not changed.
     */
    public static Context watchSettings(Context context, BiConsumer<String, String> listener) {
        return context.put(ContextSettings.Watch.class, new ContextSettings.Watch(listener));
    }

    /**
     * Rolls back and cancels all that is open on the factory, because the application is stopping. The result completes
     * within a few seconds.
     */
    public static CompletableFuture<Void> stopWorkOn(ConnectionFactory factory) {
        return Shutdown.stopWorkOn(factory);
    }

    /** Installs the JVM's one bridge, for all scopes subscribed from now on. */
    public static void install(ContextBridge bridge) {
        Bridges.install(bridge);
    }

    /** Installs the JVM's one listener for session reports. This module cannot reach the driver's socket itself. */
    public static void install(SessionReports.Listener listener) {
        Postgres.listenWith(listener);
    }

    /**
     * Runs plain R2DBC calls, when subscribed, on a connection that bypasses the pool. The connection is closed however
     * the work ends.
     */
    public static <T> Mono<T> beneathPool(Source source, Function<SideConnection, Mono<T>> work) {
        return Mono.defer(() -> DirectConnection.using(
                source.beneathPool(),
                Duration.ofSeconds(10),
                direct -> work.apply(direct).doFinally(signal -> direct.stopConnecting())));
    }
}
