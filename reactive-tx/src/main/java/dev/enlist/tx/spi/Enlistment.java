package dev.enlist.tx.spi;

import dev.enlist.tx.TransactionListener;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.internal.Ambient;
import dev.enlist.tx.internal.Call;
import dev.enlist.tx.internal.Member;
import dev.enlist.tx.internal.Outside;
import dev.enlist.tx.internal.Standalone;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.TransactionDefinition;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import reactor.core.Disposable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.context.ContextView;

/** The way from a subscriber's Context to a connection, for Enlist's own statements and for foreign clients. */
public final class Enlistment {

    /** How many rows a result may spool outside any scope, and by default inside one. */
    public static final int DEFAULT_MAX_HELD_ITEMS = 100_000;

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
        Member member = Member.in(context);
        if (member == null) {
            return Standalone.start(context, source, command, listener);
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
        return Objects.requireNonNull(Member.in(context), "transaction")
                .submit(context, source, command, listener, true);
    }

    /** Runs plain R2DBC calls as one command, with the connection to themselves, and emits their result. */
    public static <T> Mono<T> call(Source source, String sql, Function<Connection, Mono<T>> work) {
        return Mono.create(
                sink -> sink.onCancel(submit(sink.contextView(), source, new Call<>(sql, work, sink), null)));
    }

    /** Joins the ambient transaction, or starts one with no deadline, for work that takes several commands. */
    public static <T> Mono<T> atomically(Mono<T> work) {
        return ATOMIC.run(work);
    }

    /** Hides Enlist's own transaction from work that the caller, who had none, has supplied. */
    public static <T> Flux<T> aside(Flux<T> work, ContextView caller) {
        return work.contextWrite(context -> Outside.of(context, isSuppressed(caller)));
    }

    /** Whether statements subscribed with this Context belong to a transaction. */
    public static boolean inTransaction(ContextView context) {
        return Member.in(context) != null;
    }

    /** Whether a {@code suppress()} or {@code never()} scope has deliberately left this Context without one. */
    public static boolean isSuppressed(ContextView context) {
        return Ambient.in(context) instanceof Outside outside && outside.deliberate();
    }

    /** How many rows a result may spool for this subscriber. */
    public static int maxHeldItems(ContextView context) {
        Member member = Member.in(context);
        return member == null ? DEFAULT_MAX_HELD_ITEMS : member.maxHeldItems();
    }

    /** What the ambient transaction's owner asked for, or null outside one. */
    public static @Nullable TransactionDefinition definition(ContextView context) {
        Member member = Member.in(context);
        return member == null ? null : member.definition();
    }

    /** Makes a routing factory go by this Context for all work in its scope, whatever a statement's own Context says. */
    public static void routeBy(ContextView context) {
        Member member = Member.in(context);
        if (member != null) {
            member.routeBy(context);
        }
    }

    /** Fails a statement that cannot be submitted: it dooms the ambient transaction, and then tells the subscriber. */
    public static void refuse(ContextView context, Throwable failure, Consumer<Throwable> subscriber) {
        Member member = Member.in(context);
        if (member == null) {
            subscriber.accept(failure);
        } else {
            member.refuse(failure, () -> subscriber.accept(failure));
        }
    }

    /** Dooms the ambient transaction, if there is one, for a failure that its caller will see. */
    public static void doom(ContextView context, Throwable failure) {
        Member member = Member.in(context);
        if (member != null) {
            member.doom(failure);
        }
    }
}
